# Karimi 2020, §5.2.1: a beam that rocks about its middle. Its shape and its 30 degrees each way are our own.
format: 1
extends: motion-zoom
title: Five rocking beams
stimulus: {pattern: swing}
