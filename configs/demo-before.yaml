name: Demo, before
description: What demo-set puts ahead of every song, a gentle compressor
nodes:
  squeeze: {type: compressor, threshold: -26 dB, ratio: 3, attack: 15 ms, release: 200 ms, level: 4 dB, mix: 40%}
