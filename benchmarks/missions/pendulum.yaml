# A damped pendulum, whose motor cannot hold it level, must swing up to the top.
dt: 0.25

states:
  angle: {range: [-pi, pi], cells: 90, periodic: true}
  rate: {range: [-4, 4], cells: 80}

inputs:
  torque: {range: [-1.5, 1.5], actions: 7, epsilon: auto}

noise:
  w: {type: gaussian, std: 0.02}

define:
  next_rate: rate + dt * (torque - 2 * sin(angle) - 0.05 * rate)

dynamics:
  angle: angle + dt * next_rate
  rate: next_rate + w

regions:
  top: [{angle: [pi - 0.45, pi + 0.45], rate: [-1.2, 1.2]}]

task: {reach: top, probability: 0.99}
initial: {angle: 0, rate: 0}
cost: {Q: [0.1, 0.1], R: [1]}
