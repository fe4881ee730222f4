name: Winds
nodes:
  clarinet: {type: wind, blown: reed, level: -6 dB}
  flute: {type: wind, blown: jet, level: -6 dB}
  drone: {type: drone, latch: false, fade: 200 ms, level: -12 dB}
midi:
  - {cc: 1, to: flute.vibrato, range: [0 cents, 40 cents]}
