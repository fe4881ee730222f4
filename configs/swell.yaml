name: Swell
description: Each note fades in like a bowed one, over those that still ring, and into a soft echo
nodes:
  bow: {type: swell, attack: 400 ms, level: 2 dB}
  echo: {type: echo, time: 420 ms, feedback: 40%, mix: 25%, tone: 4 kHz, trails: true}
midi:
  - {cc: 1, to: bow.attack, range: [400 ms, 2 s], curve: log}
  - {cc: 11, to: echo.mix, range: [0%, 50%]}
  - {cc: 70, to: bow.sensitivity}
  - {cc: 80, to: bow.bypass, switch: toggle}
  - {cc: 81, to: echo.bypass, switch: toggle}
