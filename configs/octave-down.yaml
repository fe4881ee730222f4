name: Octave down
description: A voice an octave below the played one; the mod wheel sets how much of it
nodes:
  octave: {type: harmonizer, mode: chord, shift: -12 st, mix: 50%}
midi:
  - {cc: 1, to: octave.mix, range: [0%, 100%]}
  - {cc: 11, to: octave.mix, range: [0%, 100%]}
  - {cc: 80, to: octave.bypass, switch: toggle}
