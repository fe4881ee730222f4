name: Chopper
description: Cuts the sound into sixteenths on the beat; it follows MIDI clock, and CC 82 taps the tempo
tempo: 120
nodes:
  chop: {type: tremolo, rate: 1/16, shape: square, depth: 90%, sync: true, level: 2.8 dB}
midi:
  - {cc: 1, to: chop.depth, range: [90%, 100%]}
  - {cc: 11, to: chop.stereo_phase}
  - {cc: 80, to: chop.bypass, switch: toggle}
  - {cc: 81, to: chop.rate, range: [1/16, 1/8], switch: toggle}
  - {cc: 82, to: host.tap}
