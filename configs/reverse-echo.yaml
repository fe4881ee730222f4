name: Reverse echo
description: Each half bar comes back backward, swelling toward its attack; CC 81 turns the repeats forward again
nodes:
  echo: {type: echo, time: 1/2, reverse: true, feedback: 25%, mix: 28%, tone: 6 kHz, trails: true}
midi:
  - {cc: 1, to: echo.feedback, range: [25%, 85%]}
  - {cc: 11, to: echo.mix}
  - {cc: 74, to: echo.tone}
  - {cc: 80, to: echo.bypass, switch: toggle}
  - {cc: 81, to: echo.reverse, switch: toggle}
  - {cc: 82, to: host.tap}
