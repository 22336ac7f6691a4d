# Keep two rooms and their radiators within their temperature ranges for six steps.
# The figures are those of the four-state building automation case of the IMPaCT tool.
name: building

states:
  room_1: {range: [18.75, 21.25], cells: 5}
  room_2: {range: [18.75, 21.25], cells: 5}
  radiator_1: {range: [29.5, 36.5], cells: 7}
  radiator_2: {range: [29.5, 36.5], cells: 7}

inputs:
  supply: {range: [17, 20], actions: 4, epsilon: 0}  # the temperature of the supplied air

noise:
  w_1: {type: gaussian, variance: 0.0774}
  w_2: {type: gaussian, variance: 0.0774}
  w_3: {type: gaussian, variance: 0.3872}
  w_4: {type: gaussian, variance: 0.3098}

dynamics:
  room_1: 0.6682 * room_1 + 0.02632 * radiator_1 + 0.1320 * supply + 3.4378 + w_1
  room_2: 0.6830 * room_2 + 0.02096 * radiator_2 + 0.1402 * supply + 2.9272 + w_2
  radiator_1: 1.0005 * room_1 - 0.000499 * radiator_1 + 13.0207 + w_3
  radiator_2: 0.8004 * room_2 + 0.1996 * radiator_2 + 10.4166 + w_4

task: {within: 6}
initial: {room_1: 20, room_2: 20, radiator_1: 33, radiator_2: 33}
cost: {Q: [1, 1, 0, 0], R: [0.01]}
