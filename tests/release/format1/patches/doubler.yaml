name: Doubler
description: Two more takes of the same part, a little late and never quite steady, one on each side
nodes:
  double: {type: chorus, voices: 2, delay: 28 ms, depth: 2.5 ms, rate: 0.45 Hz, shape: random, mix: 35%}
midi:
  - {cc: 1, to: double.depth, range: [2.5 ms, 8 ms]}
  - {cc: 11, to: double.mix, range: [0%, 60%]}
  - {cc: 80, to: double.bypass, switch: toggle}
