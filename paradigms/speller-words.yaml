# The stimuli of speller-40, so one calibration serves both. word1 to word7 hold the suggestions.
format: 1
extends: speller-40
title: A speller that suggests words and speaks
stimulus: {size: [5.3 deg, 3.5 deg]}
layout: {kind: grid, columns: 8, gap: 0.55 deg}
targets:
  labels: >
    word1 word2 word3 word4 word5 word6 word7 speak
    A B C D E F G H
    I J K L M N O P
    Q R S T U V W X
    Y Z ' , . ? space delete
trial: {cue: 1.5 s}  # Time to read the suggestions.
