# The ring of Waytowich 2015, ch. 6: nothing flickers where the eyes rest.
format: 1
title: Pan and zoom over a map, inside a ring
ring: {diameter: 26 deg, width: 2.2 deg}
layout: {kind: ring, insets: [0.8 deg], center: true}
targets:
  labels: [up, '', right, zoom out, down, '', left, zoom in, rest]  # `rest`, in the middle, does nothing.
trial: {cue: 0.7 s, stimulation: 3.15 s, blocks: 2}
policy: {kind: self-paced, window: 2.1 s}
app: map  # For a map of your own: {name: map, source: IMAGE or FOLDER}
