# The frequencies and phases of Nakanishi, Wang, Wang and Jung 2015, PLoS ONE 10(10):e0140703.
format: 1
title: A 12-key number pad
layout: {kind: grid, columns: 3}
targets:
  labels: 1 2 3 4 5 6 7 8 9 . 0 delete
  frequency: [9.25, 11.25, 13.25, 9.75, 11.75, 13.75, 10.25, 12.25, 14.25, 10.75, 12.75, 14.75]
  phase: {step: 0.5 pi, each: 3}
trial: {cue: 0.6 s, stimulation: 1.5 s, blocks: 3}
policy: {kind: sure, min_window: 0.5 s, confidence: 99%}
app: speller
