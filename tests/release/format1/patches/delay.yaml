name: Delay
description: A clean digital delay; the expression pedal sets its time
nodes:
  echo: {type: delay, time: 350 ms, feedback: 35%, mix: 20%, trails: true}
midi:
  - {cc: 11, to: echo.time, range: [80 ms, 800 ms], curve: log}
  - {cc: 1, to: echo.feedback, range: [0%, 90%]}
  - {cc: 80, to: echo.bypass, switch: toggle}
