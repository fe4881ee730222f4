name: Ducked echo
description: A loud echo that keeps out of the way while you play, and blooms in the gaps
nodes:
  echo: {type: echo, time: 1/4, feedback: 50%, mix: 35%, tone: 6 kHz, duck: 80%, trails: true}
midi:
  - {cc: 1, to: echo.feedback, range: [50%, 90%]}
  - {cc: 11, to: echo.mix, range: [0%, 50%]}
  - {cc: 70, to: echo.duck}
  - {cc: 72, to: echo.duck_release}
  - {cc: 80, to: echo.bypass, switch: toggle}
  - {cc: 81, to: echo.freeze, switch: toggle}
  - {cc: 82, to: host.tap}
