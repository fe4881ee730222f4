name: Drone
description: Reference pitches to tune and practise to; a key starts its tone, and the same key stops it
nodes:
  drone: {type: drone, latch: true}
midi:
  - {cc: 1, to: drone.brightness, range: [55%, 100%]}
  - {cc: 11, to: drone.level, range: [-60 dB, 0 dB], curve: fader}
  - {cc: 70, to: tuning.a4, range: [415 Hz, 466 Hz], pickup: true}
  - {cc: 81, to: drone.latch, switch: toggle}
