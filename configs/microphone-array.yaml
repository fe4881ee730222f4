# Name the microphones in their order along the line, as in --in-channels 1,2,3,4. For another spacing, add `positions`.
name: Microphone array
description: A microphone for each input channel, 5 cm apart, steered by CC 70 and focused by CC 71
nodes:
  beam: {type: beam, array: microphones}
midi:
  - {cc: 70, to: beam.angle}
  - {cc: 71, to: beam.focus, range: [25 cm, 1000 m]}
  - {cc: 80, to: beam.bypass, switch: toggle}
