format: 1
title: The one EEG stream that LSL shows on this computer, and the first monitor
amplifier: {timeout: 15 s}  # With several streams, add `stream: NAME`.
screen: {number: 1, width: 53 cm, distance: 60 cm}  # A 24-inch monitor. Measure your own.
network: machine  # `lab` also finds an amplifier on another computer.
