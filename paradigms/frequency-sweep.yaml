# The Unlock Project dissertation, §4.1.5: which of ten frequencies suit this person?
# Each trial shows the cued frequency, and others at random on the three remaining edges.
format: 1
extends: unlock-4
title: Ten frequencies, four at a time, to find a person's best
layout: {show: turns}
targets:
  labels: [6.67 Hz, 7 Hz, 7.5 Hz, 8 Hz, 8.57 Hz, 12 Hz, 13 Hz, 14 Hz, 15 Hz, 16 Hz]
  frequency: [60/9, 7, 7.5, 8, 60/7, 12, 13, 14, 15, 16]
trial: {stimulation: 5 s, blocks: 5}
policy: {window: 5 s}
