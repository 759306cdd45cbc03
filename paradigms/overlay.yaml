# Needs X11 with a compositor. To type as well, extend a speller with `app: {name: overlay, inside: speller}`.
format: 1
title: Four keys that float above any program
stimulus: {size: [6 deg, 3.4 deg]}
layout: edges
targets:
  - {label: up, frequency: 9.25}
  - {label: right, frequency: 11.75, phase: 90}
  - {label: down, frequency: 14.25, phase: 180}
  - {label: left, frequency: 12.75, phase: 270}
trial: {cue: 0.7 s, stimulation: 3 s, blocks: 2, no_control: 2}
policy: {kind: self-paced, window: 1.5 s, false_rate: 0.2}
app:
  name: overlay
  keys: {up: pageup, right: right, down: pagedown, left: left}
