name: Diatonic third
description: A second voice a third above that stays in the key of G; the expression pedal widens it to a sixth
nodes:
  harmony: {type: harmonizer, scale: G major, steps: 2, mix: 40%}
midi:
  - {cc: 1, to: harmony.mix, range: [0%, 100%]}
  - {cc: 11, to: harmony.steps, range: [2, 5]}
  - {cc: 80, to: harmony.bypass, switch: toggle}
