name: Vibrato
description: A singer's vibrato of 20 cents; the mod wheel deepens it, and the expression pedal sets its speed
nodes:
  vibrato: {type: vibrato, delay: 2.5 ms, depth: 0.35 ms, rate: 5.2 Hz}
midi:
  - {cc: 1, to: vibrato.depth, range: [0.35 ms, 1.8 ms]}
  - {cc: 11, to: vibrato.rate, range: [1.5 Hz, 9 Hz], curve: log}
  - {cc: 80, to: vibrato.bypass, switch: toggle}
