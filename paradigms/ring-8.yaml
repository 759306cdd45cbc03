# Waytowich 2015, §6.2.1, group 5: targets beside the joints between arcs double the choices.
format: 1
extends: ring-4
title: Eight still targets inside a coded ring
targets: {labels: up up-right right down-right down down-left left up-left}
