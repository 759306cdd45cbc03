format: 1
title: g.tec Unicorn Hybrid Black, with each kind of signal in a stream of its own
amplifier:
  stream: '*_EEG'
  labels: [Fz, C3, Cz, C4, Pz, PO7, Oz, PO8]
  unit: uV
connector:
  name: UN-0000.00.00_EEG
  source_id: UN-0000.00.00
  sampling_rate: 250 Hz
  labelled: false
  block: 1
  jitter: 4 ms
  companions:
    - {label: ACC, count: 3}
    - {label: GYR, count: 3}
    - {label: CNT, carries: counter}
    - {label: BAT, carries: battery}
    - {label: VALID, carries: valid}
