name: Demo, after
description: What demo-set puts behind every song, a cabinet's tone, a hall and a limiter
nodes:
  cabinet:
    type: eq
    low_cut: 70 Hz
    low_mid: 2 dB
    low_mid_frequency: 115 Hz
    high_mid: 4 dB
    high_mid_frequency: 2.6 kHz
    high_cut: 5.5 kHz
    high_cut_slope: steep
  hall: {type: reverb, decay: 2.2 s, size: 60%, predelay: 25 ms, low_cut: 100 Hz, mix: 15%}
  wall: {type: limiter, ceiling: -1 dB}
