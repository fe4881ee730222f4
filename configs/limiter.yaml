name: Limiter
description: Nothing passes -1 dB, however hard you play; the wheel pushes the sound up against that ceiling
nodes:
  wall: {type: limiter, ceiling: -1 dB}
midi:
  - {cc: 1, to: wall.gain, range: [0 dB, 18 dB]}
  - {cc: 11, to: wall.ceiling, range: [-18 dB, -1 dB]}
  - {cc: 80, to: wall.bypass, switch: toggle}
