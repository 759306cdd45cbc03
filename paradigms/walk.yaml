format: 1
title: Walk through a maze to the flag
stimulus: {size: [9 deg, 3.4 deg]}
layout: edges
targets:
  - {label: forward, frequency: 9.25}
  - {label: right, frequency: 11.75, phase: 90}
  - {label: back, frequency: 14.25, phase: 180}
  - {label: left, frequency: 12.75, phase: 270}
trial: {cue: 0.7 s, stimulation: 3 s, blocks: 2, no_control: 1}
policy: {kind: self-paced, window: 1.5 s}
app:
  name: walk
  maze: |  # P is the start and X the flag.
    ###########
    #P    #   #
    # ### # # #
    #   #   # #
    ### ##### #
    #     #X  #
    ###########
