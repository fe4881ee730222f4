name: Slapback
description: One quick repeat, as on a rockabilly record; the expression pedal sets how much of it
nodes:
  slap: {type: echo, time: 105 ms, feedback: 8%, mix: 22%, tone: 4 kHz, saturation: 20%, trails: true}
midi:
  - {cc: 1, to: slap.feedback, range: [8%, 60%]}
  - {cc: 11, to: slap.mix, range: [0%, 50%]}
  - {cc: 70, to: slap.time, range: [60 ms, 180 ms]}
  - {cc: 80, to: slap.bypass, switch: toggle}
