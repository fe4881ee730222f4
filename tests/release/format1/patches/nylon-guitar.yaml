name: Nylon guitar
description: Soft, round strings, plucked by the sound hole; the mod wheel adds vibrato
nodes:
  guitar: {type: string, decay: 3.5 s, brightness: 38%, position: 22%, release: 220 ms, spread: 25%, trails: true}
  body: {type: filter, mode: highpass, cutoff: 95 Hz, q: 1.3}
midi:
  - {cc: 1, to: guitar.vibrato, range: [0 cents, 35 cents]}
  - {cc: 11, to: guitar.level, range: [-60 dB, 0 dB], curve: fader}
  - {cc: 70, to: guitar.position}
  - {cc: 71, to: guitar.brightness}
