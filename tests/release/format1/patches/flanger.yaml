name: Flanger
description: A slow stereo jet sweep; the mod wheel sets its speed, and the expression pedal moves it by hand
nodes:
  jet:
    type: flanger
    delay: 4 ms
    depth: 3.5 ms
    rate: 0.3 Hz
    feedback: 60%
    damping: 15%
    stereo_phase: 90 deg
    level: 2.4 dB
midi:
  - {cc: 1, to: jet.rate, range: [0.3 Hz, 8 Hz], curve: log}
  - {cc: 11, to: jet.delay, range: [12 ms, 4 ms], curve: log}
  - {cc: 70, to: jet.depth, range: [0 ms, 3.8 ms]}
  - {cc: 71, to: jet.feedback, range: [-90%, 90%]}
  - {cc: 72, to: jet.damping}
  - {cc: 73, to: jet.stereo_phase}
  - {cc: 74, to: jet.mix}
  - {cc: 80, to: jet.bypass, switch: toggle}
