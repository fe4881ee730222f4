name: Saved
description: Knobs were turned, and saved
tuning: {temperament: meantone, root: D, a4: 442 Hz}
nodes:
  ring: {type: sympathetic, notes: [50, 54, 57]}  # open strings
  dirt:
    type: drive
    drive: 61.5%
  echo: {type: echo, time: 1/8 dotted, ping_pong: true, reader: {type: thiran, order: 3, prototype: 9}}
snapshots:
  verse: {}
  solo: {echo.mix: 45%, dirt.bypass: on}
tempo: 97 BPM
