name: Voice
nodes:
  hush: {type: gate}
  voice: {type: retune, notes: all, time: 60 ms}
  third: {type: harmonizer, scale: G major, steps: 2, mix: 40%}
  room: {type: convolver, file: room.wav, mix: 25%, trails: true}
midi:
  - {cc: 11, to: voice.amount}
  - {cc: 80, to: room.bypass, switch: toggle}
