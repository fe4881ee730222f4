# Delay each loudspeaker by how much nearer it is than the farthest. Both have 0.7 m added for the reader.
# For a stereo input, run it with --in-channels 1,2.
name: Speaker alignment
description: A delay in metres for each loudspeaker, flat to 20 kHz; CC 70 and 71 set the left and the right
nodes:
  sides: {type: pan}
  first: {type: channel, number: 1}
  left: {type: delay, time: 0.7 m, reader: sinc32}
  second: {type: channel, number: 2, in: sides}
  right: {type: delay, time: 1.9 m, reader: sinc32}
out: [left, right]
midi:
  - {cc: 70, to: left.time, range: [0.7 m, 13.4 m], curve: linear}
  - {cc: 71, to: right.time, range: [0.7 m, 13.4 m], curve: linear}
  - {cc: 80, to: [left.bypass, right.bypass], switch: toggle}
