name: Drainpipe
description: The input resonates in two metres of pipe; the mod wheel opens a hole, and the pedal slides it
nodes:
  pipe:
    type: bore
    length: 2 m
    radius: 8 mm
    holes: [{at: 1.5 m, radius: 6 mm, height: 3 mm}]
    mix: 30%
    level: 8.5 dB
midi:
  - {cc: 1, to: pipe.open1}
  - {cc: 11, to: pipe.shift1, range: [0 cm, -50 cm]}
  - {cc: 80, to: pipe.bypass, switch: toggle}
