# The Unlock Project dissertation, §4.1.4-4.1.5: bars at the edges leave the middle to an app.
# The bars are in pixels, as there. It gives no check size for them, so 50 px is our choice.
format: 1
title: Four on-off checkerboard bars at the edges
stimulus: {pattern: checkerboard, mode: on-off, size: [600 px, 100 px], check_size: 50 px}
layout: {kind: edges, labels: none}
targets:
  labels: up right down left
  frequency: [12, 15, 13, 14]
trial: {cue: 2 s, stimulation: 4 s, feedback: 1 s, rest: 1 s, blocks: 5}
policy: {kind: fixed, window: 4 s}
app: choice
