# Karimi 2020, §5.2.1: a bar that sways about its foot. Its shape and its 18 degrees each way are our own.
format: 1
extends: motion-zoom
title: Five swaying bars
stimulus: {pattern: sway}
