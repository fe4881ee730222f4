name: Clarinet
description: A reed that slurs overlapping keys and follows a breath controller; the mod wheel adds vibrato
nodes:
  clarinet: {type: wind, blown: reed, voices: 1, noise: 6%}
midi:
  - {cc: 1, to: clarinet.vibrato, range: [0 cents, 30 cents]}
  - {cc: 11, to: clarinet.level, range: [-60 dB, 0 dB], curve: fader}
