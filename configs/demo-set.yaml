name: Demo set
description: Four songs for a guitar and a foot controller with lamps, between a compressor and a cabinet with reverb
before: demo-before
after: demo-after
setlist:
  - demo-rhythm
  - {song: demo-ambient, set: {hall.decay: 7 s, hall.shimmer: 40%, hall.mix: 35%}}
  - {song: demo-ballad, set: {hall.mix: 22%}}
  - demo-solo
midi:                         # CC 11, 80 and 81 are each song's own.
  - {cc: 7, to: host.input_level}
  - {cc: 85, to: host.previous}
  - {cc: 86, to: host.next}
  - {cc: 87, to: hall.freeze, switch: toggle}
  - {cc: 88, to: host.tap}
  - {cc: 88, to: host.tuner, press: long}
  - {cc: 89, to: host.bypass, switch: toggle}
  - {cc: 89, to: host.panic, press: long}
midi_out:
  - {mirror: true}            # Add `port:` and a part of your controller's name.
