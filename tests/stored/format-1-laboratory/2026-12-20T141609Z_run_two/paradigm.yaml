format: 1
title: ''
stimulus: {shape: square, color: '#ffffff', off_color: '#000000', background: '#000000', contrast: 1.0, pattern: solid,
  mode: reverse, wave: square, phase_locked: true}
layout:
  kind: grid
  center: false
  insets: []
  show: all
trial: {cue: 0.4, stimulation: 1.0, feedback: 0.1, rest: 0.0, blocks: 3, pause: 0.0, no_control: 0}
decoder:
  name: etrca
  adapt: true
  options: {}
policy: {kind: fixed, window: 1.0, confidence: 0.95, unsure: best, votes: 2, voters: 3, false_rate: 1.0}
app: {name: speller}
switches: {blink: false, alpha: false}
conditions: []
targets:
- {label: A, frequency: 9.0, place: 1}
- {label: B, frequency: 13.0, place: 2}
