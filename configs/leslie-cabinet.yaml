name: Leslie cabinet
description: A rotating speaker with its own dark, honky tone, whose horn stops facing front; the sustain pedal is fast
nodes:
  leslie: {type: leslie, speed: slow, drive: 15%, cabinet: true, brake_front: true}
midi:
  - {cc: 1, to: leslie.speed}
  - {cc: 64, to: leslie.speed, range: [slow, fast], switch: hold}
  - {cc: 11, to: leslie.drive, range: [0%, 80%]}
  - {cc: 70, to: leslie.balance}
  - {cc: 71, to: leslie.distance}
  - {cc: 80, to: leslie.bypass, switch: toggle}
  - {cc: 81, to: leslie.speed, range: [slow, stop], switch: toggle}
