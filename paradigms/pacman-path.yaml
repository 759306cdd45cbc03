# The path-navigation experiment of Waytowich 2015, §5.2.2, with its solid stimuli and its frequencies.
format: 1
title: Steer PacMan once around a loop
stimulus: {size: [9 deg, 3.4 deg]}
layout: edges
targets:
  - {label: up, frequency: 60/7}
  - {label: right, frequency: 60/8}
  - {label: down, frequency: 60/9}
  - {label: left, frequency: 60/10}
trial: {cue: 0.7 s, stimulation: 3 s, blocks: 2}
policy: {kind: committee, window: 2 s, step: 1 s, voters: 3, votes: 2}
app: {name: pacman-path, time_limit: 180 s}
