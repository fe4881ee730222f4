name: Ambient
description: The second song of demo-set, with swells into a long echo; CC 80 is the swell, and CC 81 reverses the echo
tempo: 70
nodes:
  bow: {type: swell, attack: 400 ms, level: 2 dB}
  echo: {type: echo, time: 1/4 dotted, feedback: 50%, mix: 25%, tone: 4 kHz, wow: 20%, trails: true}
midi:
  - {cc: 11, to: echo.feedback, range: [20%, 85%], pickup: true}
  - {cc: 80, to: bow.bypass, range: [true, false], switch: toggle}
  - {cc: 81, to: echo.reverse, switch: toggle}
