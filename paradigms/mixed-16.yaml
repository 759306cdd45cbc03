# Suefusa 2019, §4.2.1 and §5.2: a frequency for each row and a phase for each column.
# The thesis ran at 120 Hz. It gives no gap, so this is that of its ch. 6.
format: 1
title: Sixteen targets, coded by frequency and phase
stimulus: {size: 4.77 deg}
layout: {kind: grid, columns: 4, gap: 2.4 deg}
targets:
  labels: 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16
  frequency: {start: 12, step: 1, each: 4}
  phase: {step: 90}
trial: {cue: 1.5 s, stimulation: 4 s, rest: 1.5 s, blocks: 20}
app: choice
