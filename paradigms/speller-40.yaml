# Forty keys, each 0.2 Hz and a quarter of a cycle from the last.
format: 1
title: A 40-key speller
stimulus: {wave: sine}
layout: {kind: grid, columns: 10}
targets:
  labels: >
    A B C D E F G H I J
    K L M N O P Q R S T
    U V W X Y Z , . space delete
    1 2 3 4 5 6 7 8 9 0
  frequency: {start: 8, step: 0.2}
  phase: {step: 0.5 pi}
trial: {cue: 0.55 s, stimulation: 1.4 s, blocks: 2}
policy: {kind: sure, min_window: 0.5 s, unsure: repeat}
app: speller
