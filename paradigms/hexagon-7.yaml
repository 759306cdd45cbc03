# Ravi 2019, §2.2: how close can competing stimuli stand?
# The size of the discs, and which has which frequency, are only in a figure, so they are our choice.
format: 1
title: Seven discs in a hexagon, at three spacings
stimulus: {shape: circle, size: 3.5 deg}
layout: {kind: circle, center: true}
targets:
  labels: 1 2 3 4 5 6 7
  frequency: [8.423, 9.375, 9.961, 10.84, 11.87, 13.4, 14.87]
conditions:
  - {name: 5.24 deg, layout: {radius: 5.24 deg}}
  - {name: 8.53 deg, layout: {radius: 8.53 deg}}
  - {name: 12.23 deg, layout: {radius: 12.23 deg}}
trial: {cue: 2 s, stimulation: 6 s, rest: 4 s, blocks: 8, pause: 10 s}
app: choice
