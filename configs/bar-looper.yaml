name: Bar looper
description: A looper that starts and ends on the bar, and follows a clock or a tapped tempo without changing its pitch
tempo: 100
nodes:
  loop: {type: looper, sync: true}
midi:
  - {cc: 80, to: loop.press}
  - {cc: 80, press: double, to: loop.stop}
  - {cc: 80, press: long, to: loop.undo}
  - {cc: 82, to: host.tap}
  - {cc: 83, to: loop.save}
  - {cc: 11, to: loop.level, range: [-60 dB, 0 dB], curve: fader}
