name: Synth retuner
description: Plays an MPE synth on rtfd:midi_out in just intonation; the keys from C1 to B1 name the root
tuning: {temperament: just, root: C}
nodes: {}
midi:
  - {note: [C1, B1], to: tuning.root}
  - {cc: 20, to: tuning.a4}
  - {cc: 21, to: tuning.temperament}
midi_out:
  - {tuning: mpe}  # or mts, for a synth that is played from its own keys
