# Karimi 2020, §3.2-3.3: a ring contracts while its centre grows, in colours of low contrast.
# The thesis counts 6.75 to 9.75 changes of direction a second, which is twice the full cycles written here.
# The colours are from its fig. 3.1; the sizes and shapes are our own.
format: 1
title: Four contracting circles of low contrast
stimulus:
  pattern: contraction
  shape: circle
  size: 5.5 deg
  color: '#c9415e'
  off_color: '#3a373a'
  accent_color: '#c9415e'
  background: '#00a79d'
layout: {kind: grid, columns: 2, gap: 6 deg}
targets:
  labels: 1 2 3 4
  frequency: [6.75/2, 7.75/2, 8.75/2, 9.75/2]
trial: {cue: 1 s, stimulation: 4 s, rest: 2 s, blocks: 16}
app: choice
