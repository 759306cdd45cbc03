# Waytowich 2015, §3.2.2: one green patch glides through 5.5 to 34.5 Hz at 0.5 Hz a second, to map a person's response.
# The thesis used LEDs. A screen needs 75 Hz or more for the high sweeps, and does better at 120.
format: 1
title: Four chirps, up and down, for the response at every frequency
stimulus: {size: 5.25 deg, color: '#00ff00'}
layout: {kind: explicit, show: cued, labels: none}
targets:
  - {label: low up, chirp: [5.5, 20.5], position: [0, 0]}
  - {label: high up, chirp: [19.5, 34.5], position: [0, 0]}
  - {label: low down, chirp: [20.5, 5.5], position: [0, 0]}
  - {label: high down, chirp: [34.5, 19.5], position: [0, 0]}
trial: {cue: 2 s, stimulation: 30 s, rest: 13 s, blocks: 5}
app: choice
