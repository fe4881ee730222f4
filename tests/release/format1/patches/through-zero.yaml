name: Through zero
description: Two tape machines passing each other, so that the sound turns inside out; the mod wheel sets the speed
nodes:
  tape: {type: flanger, delay: 2 ms, depth: 1.8 ms, rate: 0.3 Hz, shape: triangle, through_zero: true, level: 2.4 dB}
midi:
  - {cc: 1, to: tape.rate, range: [0.3 Hz, 3 Hz], curve: log}
  - {cc: 11, to: tape.depth, range: [0 ms, 1.8 ms]}
  - {cc: 80, to: tape.bypass, switch: toggle}
  - {cc: 81, to: tape.invert, switch: toggle}
