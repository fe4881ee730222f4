name: Cabinet
description: A guitar cabinet's tone, for playing straight into a desk; the mod wheel lifts the middle for a solo
nodes:
  cabinet:
    type: eq
    low_cut: 70 Hz
    low_cut_slope: steep
    low_mid: 3.5 dB           # the box's resonance
    low_mid_frequency: 115 Hz
    low_mid_q: 1.2
    mid: -2 dB
    mid_frequency: 650 Hz
    mid_q: 0.9
    high_mid: 5 dB            # the cone's presence
    high_mid_frequency: 2.6 kHz
    high_mid_q: 1.2
    high_cut: 5 kHz
    high_cut_slope: steep
midi:
  - {cc: 1, to: cabinet.mid, range: [-2 dB, 6 dB]}
  - {cc: 11, to: cabinet.high_cut, range: [2.5 kHz, 7 kHz], curve: log}
  - {cc: 70, to: cabinet.bass, range: [-9 dB, 9 dB]}
  - {cc: 74, to: cabinet.treble, range: [-9 dB, 9 dB]}
  - {cc: 80, to: cabinet.bypass, switch: toggle}
