# The source swings along a straight road, 30 m to either side of a listener who stands 6 m from it. Its distance,
# sqrt(6² + (30 sin)²), is written as a series in the cosines of twice, four times and six times the swing.
name: Fly-by
description: The sound rushes past from side to side, with the Doppler shift of its path; a pass every four seconds
nodes:
  side: {type: lfo, rate: 0.125 Hz, phase: -90 deg}
  far: {type: lfo, rate: 0.25 Hz, phase: 90 deg}
  far2: {type: lfo, rate: 0.5 Hz, phase: 90 deg}
  far3: {type: lfo, rate: 0.75 Hz, phase: 90 deg}
  air: {type: delay, time: 20.4 m}
  distance: {type: gain, level: -10 dB}
  haze: {type: filter, cutoff: 9 kHz}
  place: {type: pan}
modulate:
  - {from: far, to: air.time, depth: 11.6 m}
  - {from: far2, to: air.time, depth: -1.8 m}
  - {from: far3, to: air.time, depth: -0.55 m}
  - {from: far, to: distance.level, depth: -6 dB}
  - {from: far2, to: distance.level, depth: 2 dB}
  - {from: far, to: haze.cutoff, depth: -5 kHz}
  - {from: side, to: place.position, depth: 95%}
midi:
  - {cc: 80, to: [air.bypass, distance.bypass, haze.bypass, place.bypass], switch: toggle}
