name: Noise gate
description: Silence between notes, with no hum or hiss; turn the wheel up until the noise stops
nodes:
  hush: {type: gate, threshold: -56 dB, hysteresis: 8 dB}
midi:
  - {cc: 1, to: hush.threshold, range: [-56 dB, -26 dB]}
  - {cc: 11, to: hush.release, range: [40 ms, 1 s], curve: log}
  - {cc: 80, to: hush.bypass, switch: toggle}
