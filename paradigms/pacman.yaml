format: 1
title: PacMan, with pellets and a slow ghost
stimulus: {size: [9 deg, 3.4 deg]}
layout: edges
targets:  # Four of the frequencies and phases of keypad-12.
  - {label: up, frequency: 9.25}
  - {label: right, frequency: 11.75, phase: 90}
  - {label: down, frequency: 14.25, phase: 180}
  - {label: left, frequency: 12.75, phase: 270}
trial: {cue: 0.7 s, stimulation: 3 s, blocks: 2, no_control: 1}
policy: {kind: self-paced, window: 1 s, false_rate: 30}  # A stray move costs little, and a missed one a life.
app:
  name: pacman
  lives: 3
  mazes:  # One a level. `.` is a pellet, `o` a power pellet, P the player and G a ghost.
    - |
      ###############
      #o....###....o#
      #.###.....###.#
      #.###.#G#.###.#
      #.....###.....#
      #.###.....###.#
      #.....#P#.....#
      ###############
    - |
      ###################
      #o.......#.......o#
      #.###.##.#.##.###.#
      #........G........#
      #.###.#######.###.#
      #.#......G......#.#
      #.#.###.###.###.#.#
      #o.......P.......o#
      ###################
