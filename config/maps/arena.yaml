# A room of 5.6 m by 5.6 m, with two partitions and seven pillars.
image: arena.png
mode: trinary
resolution: 0.05
origin: [-3.0, -3.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
