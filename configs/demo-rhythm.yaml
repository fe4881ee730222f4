name: Rhythm
description: The first song of demo-set, with dotted-eighth repeats; CC 80 is the echo, and CC 81 a phaser
tempo: 124
nodes:
  phaser: {type: phaser, rate: 2 bars, sync: true, level: 3 dB, bypass: true}
  echo: {type: echo, time: 1/8 dotted, feedback: 30%, mix: 24%, tone: 9 kHz, trails: true}
midi:
  - {cc: 11, to: echo.mix, range: [0%, 50%], pickup: true}
  - {cc: 80, to: echo.bypass, range: [true, false], switch: toggle}
  - {cc: 81, to: phaser.bypass, range: [true, false], switch: toggle}
