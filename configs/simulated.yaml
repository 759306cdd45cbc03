format: 1
title: A simulated participant and amplifier, in a window
simulator: {sampling_rate: 250 Hz, response: 1}
screen: {fullscreen: false, resolution: [1280, 720]}
