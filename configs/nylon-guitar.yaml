# The numbers were fitted to FreePats' Spanish classical guitar (CC0).
name: Nylon guitar
description: A classical guitar, fitted to eight of its notes; the mod wheel adds vibrato
nodes:
  guitar:
    type: string
    release: 220 ms
    spread: 25%
    trails: true
    by_key:
      E1: {partials: [-31.5, -28.4, -30.8, -28.8, -33.7, -34.6, -39.6, -42.0, -39.4, -38.1, -43.2, -47.8, -51.1,
        -56.8, -54.9, -58.9, -49.6, -47.6, -49.0, -46.9, -49.4, -57.2, -53.3, -53.1, -54.4, -53.4, -52.7, -53.1,
        -57.4, -54.3, -56.6, -57.9]}
      E2: {decay: 11.6 s, treble_decay: 0.78 s, stiffness: 4%, level: -5.9 dB,
        second_level: -0.2 dB, second_decay: 7.27 s, second_treble_decay: 1.77 s, beat: 0.017 Hz,
        partials: [-43.2, -24.9, -30.7, -36.6, -29.6, -31.4, -56.8, -49.3, -46.4, -48.8, -60.9, -61.6, -55.6,
        -47.8, -49.2, -73.8, -54.8, -61.7, -61.4, -45.0, -51.8, -74.9, -51.2, -51.1, -59.1, -57.3, -58.1, -52.2,
        -66.1, -59.4, -59.1, -55.5]}
      A2: {decay: 34.9 s, treble_decay: 0.207 s, stiffness: 7%, level: -5.3 dB,
        second_level: -1.5 dB, second_decay: 11.2 s, second_treble_decay: 1.15 s, beat: 0.022 Hz,
        partials: [-29.1, -29.9, -38.3, -24.5, -68.8, -57.5, -43.9, -55.1, -53.3, -47.0, -58.0, -45.0, -42.2,
        -73.6, -55.5, -55.8, -65.1, -41.7, -54.7, -52.0, -46.4, -64.7, -61.9, -50.2, -61.7, -61.9, -54.9, -71.0,
        -68.3, -65.5, -68.8, -56.4]}
      D3: {decay: 8.85 s, treble_decay: 0.786 s, stiffness: 25%, level: -0.8 dB,
        second_level: -19.9 dB, second_decay: 8.67 s, second_treble_decay: 1.93 s, beat: 0.125 Hz,
        partials: [-24.5, -26.1, -36.6, -55.8, -56.3, -46.8, -58.7, -85.9, -60.1, -53.9, -50.7, -92.9, -52.8,
        -54.3, -48.5, -66.8, -49.6, -53.9, -61.8, -66.9, -55.5, -54.0, -63.2, -78.2, -61.1, -53.6, -67.5, -67.2,
        -67.4, -60.5, -62.2, -80.1]}
      G3: {decay: 8.26 s, treble_decay: 2.05 s, stiffness: 8%, level: -6.0 dB,
        second_level: 0.0 dB, second_decay: 0.581 s, second_treble_decay: 0.0748 s, beat: 0.011 Hz,
        partials: [-20.4, -23.6, -60.7, -37.5, -47.8, -66.2, -41.3, -49.8, -54.5, -59.5, -52.8, -60.3, -61.9,
        -59.2, -60.8, -51.1, -59.8, -52.1, -49.3, -63.3, -69.2, -60.2, -73.0, -61.5, -73.0, -78.3, -60.7, -62.0,
        -80.1, -66.6, -62.0, -78.2]}
      B3: {decay: 2.56 s, treble_decay: 1.12 s, stiffness: 38%, level: -1.8 dB,
        second_level: -12.6 dB, second_decay: 2.56 s, second_treble_decay: 0.05 s, beat: 0.809 Hz,
        partials: [-21.1, -24.2, -67.6, -48.1, -69.0, -89.0, -75.2, -60.8, -70.5, -51.2, -49.4, -66.4, -58.6,
        -59.3, -75.7, -60.6, -67.4, -76.7, -72.0, -75.1, -89.3, -70.1, -67.2, -74.1, -66.5, -68.5, -73.6, -63.8,
        -76.6, -72.0, -67.2, -61.8]}
      E4: {decay: 9.88 s, treble_decay: 1.01 s, stiffness: 8%, level: -8.1 dB,
        second_level: 3.8 dB, second_decay: 2.18 s, second_treble_decay: 5.77 s, beat: 0.013 Hz,
        partials: [-21.2, -33.5, -40.9, -44.2, -51.5, -41.6, -47.1, -51.9, -33.8, -34.2, -46.4, -52.3, -48.1,
        -53.0, -59.2, -53.3, -46.7, -49.4, -56.1, -56.1, -50.0, -48.4, -48.5, -52.2, -45.7, -50.6, -62.5, -50.9,
        -52.7, -52.7, -70.9, -55.0]}
      A4: {decay: 4.56 s, treble_decay: 0.229 s, stiffness: 14%, level: -11.8 dB,
        second_level: 9.2 dB, second_decay: 2.8 s, second_treble_decay: 2.95 s, beat: 0.010 Hz,
        partials: [-20.6, -36.5, -66.5, -49.8, -68.8, -70.2, -48.0, -53.5, -56.4, -47.7, -58.3, -58.8, -49.8,
        -66.2, -69.6, -50.6, -74.0, -63.0, -67.3, -74.1, -74.9, -55.7, -64.9, -65.5, -58.4, -70.2]}
      E5: {decay: 1.58 s, treble_decay: 2.47 s, stiffness: 30%, level: -0.8 dB,
        second_level: -20.0 dB, second_decay: 1.58 s, second_treble_decay: 2.47 s, beat: 0.000 Hz,
        partials: [-19.8, -40.6, -26.3, -43.3, -29.5, -50.6, -42.5, -43.9, -41.6, -37.1, -28.6, -45.7, -35.0,
        -41.4, -40.1, -51.1, -47.2]}
      E6: {partials: [-19.6, -29.6, -31.8, -34.3, -37.5, -48.2, -45.4, -48.6, -49.4, -48.6]}
      E7: {partials: [-19.6, -31.3, -43.9, -49.3, -52.7, -60.0, -58.6]}
  body: {type: filter, mode: highpass, cutoff: 35 Hz, q: 0.7}
midi:
  - {cc: 1, to: guitar.vibrato, range: [0 cents, 35 cents]}
  - {cc: 11, to: guitar.level, range: [-60 dB, 0 dB], curve: fader}
  - {cc: 70, to: guitar.position}
  - {cc: 71, to: guitar.brightness}
