name: Ping-pong
description: Eighth-note repeats that go left and right in turn; it follows MIDI clock, and CC 82 taps the tempo
nodes:
  echo: {type: echo, time: 1/8, feedback: 55%, mix: 25%, tone: 6 kHz, ping_pong: true, trails: true}
midi:
  - {cc: 1, to: echo.feedback, range: [55%, 95%]}
  - {cc: 11, to: echo.mix, range: [0%, 50%]}
  - {cc: 80, to: echo.bypass, switch: toggle}
  - {cc: 81, to: echo.freeze, switch: toggle}
  - {cc: 82, to: host.tap}
