name: Looper
description: One footswitch records, plays and overdubs; press twice to stop, and hold to undo or, once stopped, to clear
nodes:
  loop: {type: looper, max_time: 120 s}
midi:
  - {cc: 80, to: loop.press}
  - {cc: 80, press: double, to: loop.stop}
  - {cc: 80, press: long, to: loop.undo}
  - {cc: 81, to: loop.reverse, switch: toggle}
  - {cc: 81, press: long, to: loop.speed, range: [1, 0.5], switch: toggle}
  - {cc: 83, to: loop.save}
  - {cc: 1, to: loop.feedback, range: [100%, 30%]}
  - {cc: 11, to: loop.level, range: [-60 dB, 0 dB], curve: fader}
