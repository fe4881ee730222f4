name: Steered voice
description: A voice sings the nearest key that is held, and its own pitch when none is; the mod wheel slows the slide
nodes:
  voice: {type: retune, target: keys, time: 20 ms}
midi:
  - {cc: 1, to: voice.time, range: [20 ms, 400 ms]}
  - {cc: 70, to: voice.mix, range: [0%, 100%]}
  - {cc: 80, to: voice.bypass, switch: toggle}
