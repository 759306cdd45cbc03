# Waytowich 2015, §6.2.2 and ch. 7: 25 places, on the ring, near it, further in, and in the middle.
# Only the cued cross shows, for 30 cycles of the code. Odd numbers lie at the joints.
format: 1
extends: ring-4
title: Twenty-five still targets, on and inside a coded ring
layout: {insets: [-2 cm, 1 cm, 4.2 cm], center: true, show: cued}
targets:
  labels: 2 3 4 5 6 7 8 1  10 11 12 13 14 15 16 9  18 19 20 21 22 23 24 17  25
trial: {cue: 4 s, stimulation: 31.5 s, blocks: 4, pause: 90 s}
