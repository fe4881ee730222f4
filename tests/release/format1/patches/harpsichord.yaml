name: Harpsichord
description: Two ranks of bright strings in quarter-comma meantone at 415 Hz; CC 81 switches the second rank
tuning: {a4: 415 Hz, temperament: meantone, root: C}
nodes:
  back: {type: string, decay: 6 s, brightness: 88%, position: 13%, release: 90 ms, level: -3 dB}
  front: {type: string, decay: 5 s, brightness: 95%, position: 7%, release: 90 ms, level: -6 dB}
midi:
  - {cc: 70, to: tuning.a4, range: [392 Hz, 466 Hz], pickup: true}
  - {cc: 81, to: front.bypass, switch: toggle}
