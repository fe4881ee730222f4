name: Flute
description: A breathy flute that slurs overlapping keys and follows a breath controller; the mod wheel adds vibrato
nodes:
  flute: {type: wind, blown: jet, voices: 1, noise: 20%}
midi:
  - {cc: 1, to: flute.vibrato, range: [0 cents, 40 cents]}
  - {cc: 11, to: flute.level, range: [-60 dB, 0 dB], curve: fader}
