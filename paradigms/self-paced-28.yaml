# Suefusa 2019, §6.2: a speller that stays silent while the person looks at the middle.
# Keys are 4 cm wide and 2.5 cm apart at 55 cm. Their places and letters are only in a figure, so they are our choice.
# The thesis paused the flicker every 3 s to keep its phase known; here the phase is known throughout.
format: 1
title: A self-paced 28-key speller
stimulus: {size: 4.17 deg}
layout: {kind: grid, columns: 8, gap: 2.6 deg}
targets:
  labels: [A, B, C, D, E, F, G, H,
           I, J, K, '', '', L, M, N,
           O, P, Q, '', '', R, S, T,
           U, V, W, X, Y, Z, space, delete]
  frequency: {start: 13, step: 0.5, cycle: 8}
  phase: {step: 90, each: 8}
trial: {cue: 0.5 s, stimulation: 3 s, blocks: 10, no_control: 2}
policy: {kind: self-paced, window: 2.5 s, false_rate: 1}
app: speller
