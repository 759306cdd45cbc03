# The stream has the serial number or a name that you type, and says nothing of its channels.
format: 1
title: g.tec Unicorn Hybrid Black, with all signals in one stream
amplifier:
  type: Data
  labels: [Fz, C3, Cz, C4, Pz, PO7, Oz, PO8, ACC X, ACC Y, ACC Z, GYR X, GYR Y, GYR Z, Battery, Counter, Validation]
  unit: uV
connector: {name: UN-0000.00.00, sampling_rate: 250 Hz, labelled: false, block: 1, jitter: 4 ms}
