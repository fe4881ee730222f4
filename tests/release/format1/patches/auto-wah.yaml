name: Auto-wah
description: A resonant filter that opens as you play harder; the expression pedal opens it by foot
nodes:
  touch: {type: envelope, attack: 10 ms, release: 120 ms, gain: 10 dB}
  wah: {type: filter, mode: lowpass, cutoff: 500 Hz, q: 2.5, mix: 85%, level: -1.5 dB}
modulate:
  - {from: touch, to: wah.cutoff, depth: 2.2 kHz}
midi:
  - {cc: 1, to: wah.q, range: [2.5, 8]}
  - {cc: 11, to: wah.cutoff, range: [300 Hz, 2 kHz], curve: log}
  - {cc: 70, to: touch.gain}
  - {cc: 80, to: wah.bypass, switch: toggle}
