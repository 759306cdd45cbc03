format: 1
title: A menu that starts the other apps
stimulus: {size: [9 deg, 3.4 deg]}
layout: edges
targets:  # The last three stand in corners.
  - {label: up, frequency: 9.25}
  - {label: right, frequency: 11.75, phase: 90}
  - {label: down, frequency: 14.25, phase: 180}
  - {label: left, frequency: 12.75, phase: 270}
  - {label: '+', frequency: 10.75, phase: 270}
  - {label: '−', frequency: 13.25}
  - {label: home, frequency: 9.75, phase: 90, place: 8}
trial: {cue: 0.7 s, stimulation: 2.5 s, blocks: 2, no_control: 2}
policy: {kind: self-paced, window: 1 s, confidence: 99%, false_rate: 0.1}
app: {name: home, apps: [pacman, map, walk, drive]}
