# Run it with --out-channels 1,2,3,4,5,6,7,8, and write your loudspeakers' positions in that order.
name: Speaker array
description: Eight loudspeakers 10 cm apart, steered by CC 70 and focused by CC 71
nodes:
  beam:
    type: beam
    array: speakers
    positions: [0 cm, 10 cm, 20 cm, 30 cm, 40 cm, 50 cm, 60 cm, 70 cm]
midi:
  - {cc: 70, to: beam.angle}
  - {cc: 71, to: beam.focus, range: [50 cm, 1000 m]}
  - {cc: 80, to: beam.bypass, switch: toggle}
