name: Room
description: A small wooden room that puts air round a dry sound; the mod wheel opens it into a chamber
nodes:
  room: {type: reverb, decay: 600 ms, size: 15%, predelay: 4 ms, damping: 45%, low_cut: 90 Hz, mix: 22%, trails: true}
midi:
  - {cc: 1, to: room.decay, range: [600 ms, 2 s], curve: log}
  - {cc: 11, to: room.mix, range: [0%, 50%]}
  - {cc: 70, to: room.size}
  - {cc: 74, to: room.tone}
  - {cc: 80, to: room.bypass, switch: toggle}
