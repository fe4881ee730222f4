name: Flanger
description: A slow stereo jet sweep; the mod wheel sets its speed, and the expression pedal moves it by hand
nodes:
  jet: {type: flanger, delay: 2.5 ms, depth: 1.9 ms, rate: 0.2 Hz, feedback: 60%, damping: 15%, stereo_phase: 60 deg}
midi:
  - {cc: 1, to: jet.rate, range: [0.2 Hz, 8 Hz], curve: log}
  - {cc: 11, to: jet.delay, range: [10 ms, 2.5 ms], curve: log}
  - {cc: 70, to: jet.depth, range: [0 ms, 2.4 ms]}
  - {cc: 71, to: jet.feedback, range: [-90%, 90%]}
  - {cc: 72, to: jet.damping}
  - {cc: 73, to: jet.stereo_phase}
  - {cc: 74, to: jet.mix}
  - {cc: 80, to: jet.bypass, switch: toggle}
