name: Tremolo
description: An amplifier's throb; the mod wheel deepens it, the expression pedal sets its speed, and CC 81 pans it
nodes:
  tremolo: {type: tremolo, rate: 5.5 Hz, depth: 55%, level: 2.4 dB}
midi:
  - {cc: 1, to: tremolo.depth, range: [55%, 100%]}
  - {cc: 11, to: tremolo.rate, range: [1.5 Hz, 12 Hz], curve: log}
  - {cc: 70, to: tremolo.shape}
  - {cc: 80, to: tremolo.bypass, switch: toggle}
  - {cc: 81, to: tremolo.stereo_phase, range: [0 deg, 180 deg], switch: toggle}
