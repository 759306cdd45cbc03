format: 1
title: ''
amplifier:
  labels: []
  channels: []
  timeout: 15.0
screen:
  number: 1
  width: 53.0
  distance: 60.0
  fullscreen: true
  resolution: [640, 360]
  gamma: 2.2
network: machine
simulator: {sampling_rate: 125.0, response: 1.0, mains: 50.0}
outputs: []
voice: {rate: 160}
context:
  clock: true
  wifi: false
  places: []
