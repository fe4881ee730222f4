name: Tape echo
description: Worn tape whose repeats darken and waver; the expression pedal changes the time and bends the pitch
nodes:
  tape:
    type: echo
    time: 340 ms
    feedback: 50%
    mix: 22%
    tone: 3.5 kHz
    low_cut: 110 Hz
    saturation: 35%
    wow: 35%
    flutter: 30%
    change: glide
    fade: 400 ms
    trails: true
midi:
  - {cc: 1, to: tape.feedback, range: [50%, 100%]}
  - {cc: 11, to: tape.time, range: [80 ms, 800 ms], curve: log}
  - {cc: 70, to: [tape.wow, tape.flutter]}
  - {cc: 74, to: tape.tone}
  - {cc: 80, to: tape.bypass, switch: toggle}
  - {cc: 81, to: tape.freeze, switch: toggle}
