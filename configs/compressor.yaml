name: Compressor
description: Evens out your picking and holds notes up, with some dry attack left in; the expression pedal blends it
nodes:
  squeeze: {type: compressor, threshold: -26 dB, ratio: 4, attack: 12 ms, release: 200 ms, level: 9 dB, mix: 50%}
midi:
  - {cc: 1, to: squeeze.threshold, range: [-26 dB, -42 dB]}
  - {cc: 11, to: squeeze.mix}
  - {cc: 80, to: squeeze.bypass, switch: toggle}
