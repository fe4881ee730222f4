name: Solo
description: The last song of demo-set; loop the chords with CC 80, and then play over them with CC 81's lead sound
tempo: 96
nodes:
  valve: {type: drive, drive: 55%, even: 60%, tone: 6 kHz, bypass: true}
  echo: {type: echo, time: 1/4, feedback: 30%, mix: 20%, duck: 60%, trails: true, bypass: true}
  loop: {type: looper}
midi:
  - {cc: 11, to: loop.level, range: [-60 dB, 0 dB], curve: fader, pickup: true}
  - {cc: 80, to: loop.press}
  - {cc: 80, to: loop.stop, press: double}
  - {cc: 80, to: loop.undo, press: long}
  - {cc: 81, to: [valve.bypass, echo.bypass], range: [true, false], switch: toggle}
