name: Shimmer
description: A long wash that climbs by octaves; the mod wheel adds more of them, and CC 81 freezes it
nodes:
  wash:
    type: reverb
    decay: 8 s
    size: 85%
    predelay: 40 ms
    damping: 25%
    shimmer: 60%
    modulation: 70%
    low_cut: 120 Hz
    mix: 28%
    trails: true
midi:
  - {cc: 1, to: wash.shimmer, range: [60%, 100%]}
  - {cc: 11, to: wash.mix, range: [0%, 70%]}
  - {cc: 70, to: wash.decay, range: [2 s, 60 s], curve: log}
  - {cc: 74, to: wash.tone}
  - {cc: 80, to: wash.bypass, switch: toggle}
  - {cc: 81, to: wash.freeze, switch: toggle}
