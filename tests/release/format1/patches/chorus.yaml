name: Chorus
description: A wide, soft stereo chorus; the mod wheel deepens it, and the expression pedal sets how much of it
nodes:
  chorus: {type: chorus, voices: 2, delay: 12 ms, depth: 2 ms, rate: 0.7 Hz, tone: 9 kHz, mix: 45%}
midi:
  - {cc: 1, to: chorus.depth, range: [2 ms, 6 ms]}
  - {cc: 11, to: chorus.mix, range: [0%, 50%]}
  - {cc: 70, to: chorus.voices}
  - {cc: 74, to: chorus.tone, range: [1 kHz, 20 kHz], curve: log}
  - {cc: 76, to: chorus.rate}
  - {cc: 80, to: chorus.bypass, switch: toggle}
