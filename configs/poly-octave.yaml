name: Poly octave
description: Whole chords an octave below and an octave above; the mod wheel sets the first, and the pedal the second
nodes:
  below: {type: harmonizer, mode: chord, shift: -12 st, mix: 55%, in: input}
  above: {type: harmonizer, mode: chord, shift: 12 st, mix: 45%, in: input}
  sum: {type: gain, level: -6.02 dB, in: [below, above]}  # Each brings the dry sound.
midi:
  - {cc: 1, to: below.mix, range: [0%, 100%]}
  - {cc: 11, to: above.mix, range: [0%, 100%]}
  - {cc: 80, to: below.bypass, switch: toggle}
  - {cc: 80, to: above.bypass, switch: toggle}
