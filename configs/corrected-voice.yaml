name: Corrected voice
description: A voice is drawn to the nearest semitone; the mod wheel goes from a gentle pull to a hard snap
nodes:
  voice: {type: retune, notes: all, time: 120 ms}     # or name the song's key, as in `notes: G major`
midi:
  - {cc: 1, to: voice.time, range: [120 ms, 0 ms]}
  - {cc: 11, to: voice.amount, range: [0%, 100%]}
  - {cc: 80, to: voice.bypass, switch: toggle}
