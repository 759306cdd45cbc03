# Suefusa 2019, §3.2: the targets on which EEG was compared with an eye tracker.
# Sizes are 20, 40 and 60 mm at 70 cm. We read "the same distance as the size" as from the middle to a target's edge.
format: 1
title: Four reversing checkerboards in a cross, at three sizes
stimulus: {pattern: checkerboard, mode: reverse, check_size: 0.32 deg, background: '#808080'}
layout: {kind: circle, labels: none}
targets:
  labels: up right down left
  frequency: [9.2, 10.9, 12.0, 13.3]
conditions:
  - {name: 1.6 deg, stimulus: {size: 1.6 deg}, layout: {radius: 2.45 deg}}
  - {name: 3.3 deg, stimulus: {size: 3.3 deg}, layout: {radius: 4.9 deg}}
  - {name: 4.9 deg, stimulus: {size: 4.9 deg}, layout: {radius: 7.3 deg}}
trial: {cue: 1 s, stimulation: 2 s, blocks: 5}
app: choice
