name: Just drone
description: Slow, reedy tones in just intonation on C, whose chords do not beat; a key starts and stops each
tuning: {temperament: just, root: C}
nodes:
  drone: {type: drone, latch: true, brightness: 85%, fade: 1.2 s}
midi:
  - {cc: 1, to: drone.brightness, range: [85%, 20%]}
  - {cc: 11, to: drone.level, range: [-60 dB, 0 dB], curve: fader}
  - {cc: 81, to: drone.latch, switch: toggle}
