name: Chalumeau
description: A six-hole reed pipe from D4 to C#5; keys finger and blow it, and the mod wheel slides its holes flat
nodes:
  pipe:
    type: bore
    in: []
    length: 284.1 mm
    radius: 6 mm
    holes:
      - {at: 137.9 mm, radius: 3 mm, height: 3 mm}
      - {at: 159 mm, radius: 3.5 mm, height: 3 mm}
      - {at: 176.6 mm, radius: 3 mm, height: 3 mm}
      - {at: 199.8 mm, radius: 2.5 mm, height: 3 mm}
      - {at: 214.6 mm, radius: 3.5 mm, height: 3 mm}
      - {at: 238.5 mm, radius: 3 mm, height: 3 mm}
    fingerings:  # From the mouthpiece: x is closed, o is open, and a digit is tenths open.
      D4: xxxxxx
      Eb4: xxxxx5
      E4: xxxxxo
      F4: xxxx7x
      F#4: xxxxoo
      G4: xxxooo
      G#4: xx7xoo
      A4: xxoooo
      Bb4: x75ooo
      B4: xooooo
      C5: 8xoooo
      C#5: oooooo
out: [input, pipe]
midi:
  - {cc: 1, to: [pipe.shift1, pipe.shift2, pipe.shift3, pipe.shift4, pipe.shift5, pipe.shift6], range: [0 mm, 25 mm]}
  - {cc: 2, to: pipe.breath}
  - {cc: 2, to: pipe.key_breath, range: [0%, 0%]}  # Once a breath controller has spoken, the keys only finger.
  - {cc: 11, to: pipe.level, range: [-60 dB, 0 dB], curve: fader}
