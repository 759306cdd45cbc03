# After the Unlock Project dissertation, §4.1.7: four stimuli move a cursor, and a double blink selects.
# The frequencies and their harmonics keep clear of each other and of the alpha rhythm.
format: 1
title: Spell with four targets and a blink
stimulus: {wave: sine, size: [14 deg, 2.8 deg]}
layout: {kind: edges, labels: inside}
targets:
  labels: up right down left
  frequency: [13, 14.2, 15.4, 16.6]
trial: {cue: 0.8 s, stimulation: 3 s, blocks: 3, no_control: 2}
policy: {kind: self-paced, window: 1.5 s}
switches: {blink: true, alpha: true}
app: grid-speller
