name: Hall
description: A concert hall; the mod wheel lengthens it into a wash, and CC 81 freezes it to play over
nodes:
  hall: {type: reverb, decay: 2.6 s, size: 65%, predelay: 25 ms, low_cut: 80 Hz, mix: 22%, trails: true}
midi:
  - {cc: 1, to: hall.decay, range: [2.6 s, 30 s], curve: log}
  - {cc: 11, to: hall.mix, range: [0%, 50%]}
  - {cc: 70, to: hall.size}
  - {cc: 71, to: hall.predelay}
  - {cc: 72, to: hall.damping}
  - {cc: 74, to: hall.tone}
  - {cc: 80, to: hall.bypass, switch: toggle}
  - {cc: 81, to: hall.freeze, switch: toggle}
