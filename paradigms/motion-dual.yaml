# Karimi 2020, §4.2: each disc zooms at one frequency and turns at another, paired by eq. 4.1-4.2.
format: 1
extends: motion-zoom
title: Five discs that zoom and turn at two frequencies
stimulus: {pattern: zoom-rotation}
targets: {paired: true}
