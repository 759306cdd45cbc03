format: 1
title: ''
amplifier:
  stream: sample
  labels: []
  channels: []
  trigger: TTL
  timeout: 15.0
screen:
  number: 1
  width: 60.0
  distance: 60.0
  fullscreen: true
  resolution: [640, 360]
  gamma: 2.2
network: machine
latency: 0.0
connector:
  sampling_rate: 125.0
  channels: [O1, Oz, O2]
  labelled: true
  unit: microvolts
  extra: []
  companions: []
  block: 4
  jitter: 0.001
  delay: 0.04
  drift: 0.0
  clock: lsl
gaze: {role: watch, x: '1', y: '2', unit: share, origin: top-left, dwell: 0.8, margin: 1
    deg}
outputs: []
voice: {rate: 160}
context:
  clock: true
  wifi: false
  places: []
