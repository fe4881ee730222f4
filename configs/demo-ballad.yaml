name: Ballad
description: The third song of demo-set, through a Leslie; CC 80 switches to fast, and CC 81 brakes it while held
tempo: 66
nodes:
  leslie: {type: leslie, speed: slow, drive: 15%, cabinet: true, brake_front: true}
midi:
  - {cc: 11, to: leslie.drive, range: [0%, 70%], pickup: true}
  - {cc: 80, to: leslie.speed, range: [slow, fast], switch: toggle}
  - {cc: 81, to: leslie.speed, range: [slow, stop], switch: hold}
