name: Space echo
description: Three evenly spaced heads on worn tape; hold CC 81 and the repeats run away into oscillation
nodes:
  tape:
    type: echo
    time: 450 ms
    head2: 70%
    head2_at: 66.7%
    head3: 60%
    head3_at: 33.3%
    feedback: 45%
    mix: 17%
    tone: 3.5 kHz
    low_cut: 120 Hz
    saturation: 30%
    wow: 25%
    flutter: 25%
    change: glide
    fade: 400 ms
    trails: true
midi:
  - {cc: 1, to: tape.feedback, range: [45%, 100%]}
  - {cc: 11, to: tape.time, range: [120 ms, 700 ms], curve: log}
  - {cc: 70, to: tape.head2}
  - {cc: 71, to: tape.head3}
  - {cc: 74, to: tape.tone}
  - {cc: 80, to: tape.bypass, switch: toggle}
  - {cc: 81, to: tape.runaway, range: [0%, 100%], switch: hold}
