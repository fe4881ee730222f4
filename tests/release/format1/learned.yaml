nodes:
  jet: {type: flanger}
  line: {type: delay, time: 90 ms, mix: 30%}
midi:
  - {cc: 11, to: line.mix, range: [0%, 60%], channel: 1}  # the pedal
  - {cc: 80, channel: 1, to: jet.bypass, switch: toggle}
  - {bend: true, channel: 1, to: jet.rate}
  - {cc14: 1, channel: 1, to: line.feedback}
