# Two pumps fill two tanks, the first of which drains into the second. Levels are in metres.
dt: 4

states:
  upper: {range: [0, 2], cells: 50}
  lower: {range: [0, 2], cells: 50}

inputs:
  first: {range: [0, 1], actions: 5, epsilon: auto}
  second: {range: [0, 1], actions: 5, epsilon: auto}

parameters:
  outlet: [0.028, 0.032]

noise:
  w_upper: {type: gaussian, std: 0.01}
  w_lower: {type: gaussian, std: 0.01}

dynamics:
  upper: upper + dt * (0.07 * first - 0.03 * sqrt(upper)) + w_upper
  lower: lower + dt * (0.04 * second + 0.03 * sqrt(upper) - outlet * sqrt(lower)) + w_lower

regions:
  full: [{upper: [1.2, 1.6], lower: [1.4, 1.8]}]

task: {reach: full, probability: 0.99}
initial: {upper: 0.2, lower: 0.2}
cost: {Q: [1, 1], R: [4, 4]}
