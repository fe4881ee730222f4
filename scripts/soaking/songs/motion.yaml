name: Motion
nodes:
  touch: {type: envelope}
  wah: {type: filter, cutoff: 500 Hz, q: 2}
  strings: {type: sympathetic, notes: [E2, A2, D3, G3, B3, E4], decay: 3 s, level: -12 dB}
  wobble: {type: vibrato}
  chop: {type: tremolo, rate: 1/8, sync: true}
  jet: {type: flanger}
  wide: {type: chorus}
  left: {type: channel, number: 1}
  beam: {type: beam, array: speakers, positions: [0 cm, 20 cm]}
modulate:
  - {from: touch, to: wah.cutoff, depth: 2 kHz}
midi:
  - {cc: 11, to: beam.angle}
  - {cc: 80, to: jet.bypass, switch: toggle}
