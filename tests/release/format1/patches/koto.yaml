name: Koto
description: Taut silk strings in Pythagorean tuning that ring on when let go; the mod wheel shakes them
tuning: {temperament: pythagorean, root: D}
nodes:
  koto:
    type: string
    decay: 2.6 s
    brightness: 72%
    position: 8%
    stiffness: 30%
    release: 2 s
    vibrato_rate: 4.5 Hz
    spread: 70%
    trails: true
midi:
  - {cc: 1, to: koto.vibrato, range: [0 cents, 70 cents]}
  - {cc: 11, to: koto.level, range: [-60 dB, 0 dB], curve: fader}
  - {cc: 5, to: koto.glide}
