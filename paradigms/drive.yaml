# The rig's `video:` takes the place of the simulated room. A real vehicle still needs a physical kill switch.
format: 1
title: Drive a wheelchair or a robot
stimulus: {size: [9 deg, 3.4 deg]}
layout: edges
targets:
  - {label: forward, frequency: 9.25}
  - {label: right, frequency: 11.75, phase: 90}
  - {label: stop, frequency: 14.25, phase: 180}
  - {label: left, frequency: 12.75, phase: 270}
trial: {cue: 0.7 s, stimulation: 3 s, blocks: 2, no_control: 2}
policy: {kind: self-paced, window: 1 s, confidence: 99%, false_rate: 0.1}
app: drive
