name: Whammy
description: The expression pedal bends everything up by as much as an octave, and the mod wheel dives
nodes:
  bend: {type: harmonizer, mode: chord, shift: 0 st, mix: 100%}
midi:
  - {cc: 11, to: bend.shift, range: [0 st, 12 st]}
  - {cc: 1, to: bend.shift, range: [0 st, -24 st]}
  - {cc: 70, to: bend.mix, range: [0%, 100%]}
  - {cc: 80, to: bend.bypass, switch: toggle}
