name: Dotted eighth
description: Bright repeats that fall between your eighth notes; it follows MIDI clock, and CC 82 taps the tempo
tempo: 120
nodes:
  echo: {type: echo, time: 1/8 dotted, feedback: 30%, mix: 25%, tone: 10 kHz, trails: true}
midi:
  - {cc: 1, to: echo.feedback, range: [30%, 85%]}
  - {cc: 11, to: echo.mix, range: [0%, 50%]}
  - {cc: 80, to: echo.bypass, switch: toggle}
  - {cc: 81, to: echo.freeze, switch: toggle}
  - {cc: 82, to: host.tap}
