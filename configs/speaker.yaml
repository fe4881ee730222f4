name: Speaker
description: A guitar speaker by convolution; copy it and give it a file to play through your own cabinet's response
nodes:
  speaker: {type: convolver}   # or {type: convolver, file: my-cabinet.wav}
  trim: {type: eq}
midi:
  - {cc: 1, to: trim.mid, range: [0 dB, 8 dB]}
  - {cc: 11, to: trim.high_cut, range: [2.5 kHz, 20 kHz], curve: log}
  - {cc: 70, to: trim.bass, range: [-9 dB, 9 dB]}
  - {cc: 74, to: trim.treble, range: [-9 dB, 9 dB]}
  - {cc: 80, to: [speaker.bypass, trim.bypass], switch: toggle}
