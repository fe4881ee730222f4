name: Valve
description: A warm, light overdrive with even harmonics; the mod wheel pushes it harder
nodes:
  valve: {type: drive, drive: 30%, even: 70%, tone: 7 kHz}
midi:
  - {cc: 1, to: valve.drive, range: [30%, 90%]}
  - {cc: 11, to: valve.mix}
  - {cc: 70, to: valve.even}
  - {cc: 74, to: valve.tone}
  - {cc: 80, to: valve.bypass, switch: toggle}
