name: Edited
nodes:
  dirt: {type: drive, drive: 20%}
  echo: {type: echo, time: 1/8, feedback: 40%, trails: true}
