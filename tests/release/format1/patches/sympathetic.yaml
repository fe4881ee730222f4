name: Sympathetic strings
description: A guitar's open strings ring along with the input, and so do any keys that you hold
nodes:
  strings: {type: sympathetic, notes: [E2, A2, D3, G3, B3, E4], decay: 5 s, level: -6 dB, trails: true}
midi:
  - {cc: 1, to: strings.decay, range: [5 s, 20 s]}
  - {cc: 11, to: strings.level, range: [-60 dB, 0 dB], curve: fader}
  - {cc: 80, to: strings.bypass, switch: toggle}
