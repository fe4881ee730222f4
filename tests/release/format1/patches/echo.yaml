name: Echo
description: A warm echo on the quarter note; CC 82 taps the tempo, and CC 81 freezes the repeats
nodes:
  echo: {type: echo, time: 1/4, feedback: 38%, mix: 20%, tone: 5 kHz, trails: true}
midi:
  - {cc: 1, to: echo.feedback, range: [38%, 95%]}
  - {cc: 11, to: echo.mix, range: [0%, 50%]}
  - {cc: 74, to: echo.tone}
  - {cc: 80, to: echo.bypass, switch: toggle}
  - {cc: 81, to: echo.freeze, switch: toggle}
  - {cc: 82, to: host.tap}
