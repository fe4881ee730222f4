name: Juno-style chorus
description: Two triangle sweeps in antiphase; program changes 0 to 2, or CC 81, pick the buttons I, II and I+II
nodes:
  chorus:
    type: chorus
    voices: 2
    delay: 3.505 ms
    depth: 1.845 ms
    rate: 0.513 Hz
    shape: triangle
    spacing: 180 deg
    tone: 9 kHz
midi:
  - {cc: 11, to: chorus.mix, range: [0%, 50%]}
  - {cc: 80, to: chorus.bypass, switch: toggle}
  - {cc: 81, to: host.snapshot}
snapshots:
  I: {}
  II: {chorus.rate: 0.863 Hz}
  I+II: {chorus.rate: 9.75 Hz, chorus.depth: 0.2 ms, chorus.spacing: 0 deg}
