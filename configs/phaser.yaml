name: Phaser
description: A four-stage swirl; the mod wheel sets its speed, and the expression pedal moves it by hand
nodes:
  phaser: {type: phaser, stages: 4, frequency: 800 Hz, depth: 22 st, rate: 0.5 Hz, feedback: 20%, level: 3.2 dB}
midi:
  - {cc: 1, to: phaser.rate, range: [0.5 Hz, 8 Hz], curve: log}
  - {cc: 11, to: phaser.frequency, range: [250 Hz, 2 kHz], curve: log}
  - {cc: 70, to: phaser.depth}
  - {cc: 71, to: phaser.feedback, range: [-85%, 85%]}
  - {cc: 72, to: phaser.stages}
  - {cc: 73, to: phaser.stereo_phase}
  - {cc: 80, to: phaser.bypass, switch: toggle}
