name: Ensemble
description: A string machine's three lines, each with a slow and a fast wobble; the mod wheel adds shimmer
nodes:
  ensemble:
    type: chorus
    voices: 3
    delay: 5 ms
    depth: 1 ms
    rate: 0.58 Hz
    shimmer: 25%
    shimmer_rate: 5.83 Hz
    spacing: 120 deg
    stagger: 0%
    tone: 10 kHz
    mix: 100%
midi:
  - {cc: 1, to: ensemble.shimmer, range: [25%, 60%]}
  - {cc: 11, to: ensemble.mix, range: [0%, 100%]}
  - {cc: 80, to: ensemble.bypass, switch: toggle}
