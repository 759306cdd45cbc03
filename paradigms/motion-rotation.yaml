# Karimi 2020, §5.2.1: a green and black disc that turns to and fro between -45 and 75 degrees.
format: 1
extends: motion-zoom
title: Five turning discs
stimulus: {pattern: rotation}
