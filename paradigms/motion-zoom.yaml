# Karimi 2020, §4.2.2, §5.2.1 and §5.4.2: a green and black disc that grows and shrinks.
# The sizes, the layout and the drawing on the disc are our own.
format: 1
title: Five zooming discs
stimulus: {pattern: zoom, size: 5.2 deg, color: '#00a651', off_color: '#000000', background: '#ffffff'}
layout: {kind: circle, radius: 9 deg}
targets:
  labels: 1 2 3 4 5
  frequency: [5, 6, 7, 8, 9]
trial: {cue: 1 s, stimulation: 3.5 s, rest: 1.5 s, blocks: 8}
app: choice
