name: String
description: Plucked strings, exactly in tune; the mod wheel adds vibrato
nodes:
  string: {type: string, trails: true}
midi:
  - {cc: 1, to: string.vibrato, range: [0 cents, 50 cents]}
  - {cc: 11, to: string.level, range: [-60 dB, 0 dB], curve: fader}
  - {cc: 5, to: string.glide}
  - {cc: 70, to: string.position}
  - {cc: 71, to: string.brightness}
  - {cc: 72, to: string.release}
  - {cc: 73, to: string.stiffness}
  - {cc: 75, to: string.decay}
  - {cc: 76, to: string.vibrato_rate}
  - {cc: 80, to: string.bypass, switch: toggle}
