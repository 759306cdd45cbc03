# Waytowich 2015, §5.2.2, experiment 1: how the size of the checks trades accuracy against irritation.
# Checks are in pixels, as in the thesis. The names give cycles a degree on its screen: 24 inches, 1920 wide, at 55 cm.
# It ranked irritation before the session; here each block is rated.
format: 1
title: Four reversing checkerboards, at nine spatial frequencies
stimulus: {pattern: checkerboard, mode: reverse, size: 256 px}
layout: edges
targets:
  labels: up right down left
  frequency: [60/7, 60/8, 60/9, 60/10]
conditions:
  - {name: 0 c/deg, stimulus: {check_size: 256 px}}
  - {name: 0.15 c/deg, stimulus: {check_size: 128 px}}
  - {name: 0.3 c/deg, stimulus: {check_size: 64 px}}
  - {name: 0.6 c/deg, stimulus: {check_size: 32 px}}
  - {name: 1.2 c/deg, stimulus: {check_size: 16 px}}
  - {name: 2.4 c/deg, stimulus: {check_size: 8 px}}
  - {name: 4.8 c/deg, stimulus: {check_size: 4 px}}
  - {name: 9.6 c/deg, stimulus: {check_size: 2 px}}
  - {name: 19.2 c/deg, stimulus: {check_size: 1 px}}
rating: {kind: irritation, scale: 9}
trial: {cue: 2 s, stimulation: 6 s, feedback: 2 s, blocks: 4, pause: 15 s}
policy: {kind: fixed, window: 6 s}
app: choice
