name: Spiral
nodes:
  line: {type: delay, time: 200 ms, in: [input, back]}
  up: {type: harmonizer, shift: 7 st, mix: 100%}
  back: {type: gain, level: -9 dB}
  drift: {type: drifting_echo, in: [input, line]}
midi:
  - {cc: 11, to: line.time, range: [20 ms, 200 ms]}
  - {cc: 80, to: drift.bypass, switch: toggle}
