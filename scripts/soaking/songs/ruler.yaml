# On the left are a loop, an echo and a note, and on the right is the input at the level of an LFO.
name: Ruler
tempo: 101
nodes:
  loop: {type: looper, max_time: 2 s}
  echo: {type: delay, time: 1/4, in: input}
  note: {type: string, release: 20 ms, spread: 0%, in: [loop, echo]}
  first: {type: channel, number: 1}
  left: {type: pan, position: -100%}
  wave: {type: lfo, rate: 1/4, sync: true}
  swing: {type: gain, level: -6 dB, in: input}
  right: {type: pan, position: 100%}
out: [left, right]
modulate:
  - {from: wave, to: swing.level, depth: 6 dB}
midi:
  - {cc: 20, to: host.panic}
  - {cc: 21, to: loop.clear}
  - {cc: 22, to: loop.press}
  - {cc: 23, to: loop.undo}
  - {cc: 24, to: loop.stop}
