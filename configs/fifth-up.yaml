name: Fifth up
description: A second voice a fifth above; the expression pedal slides it up to the octave
nodes:
  fifth: {type: harmonizer, mode: chord, shift: 7 st, mix: 40%}
midi:
  - {cc: 1, to: fifth.mix, range: [0%, 100%]}
  - {cc: 11, to: fifth.shift, range: [7 st, 12 st]}
  - {cc: 80, to: fifth.bypass, switch: toggle}
