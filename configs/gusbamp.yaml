# Name the electrodes in the connector. Its older form, `g.USBamp-<n>`, is found too, but its triggers are not
# used: it stamps them with the end of their block, which is worse than the screen's flip.
format: 1
title: g.tec g.USBamp, by its own LSL connector
amplifier: {stream: g.USBamp*, markers: g.USBamp-Markers}
connector:
  name: g.USBamp
  source_id: UB-0000.00.00
  sampling_rate: 512 Hz
  channels: [Fz, C3, Cz, C4, P3, Pz, P4, CPz, PO7, PO3, POz, PO4, PO8, O1, Oz, O2]
  block: 16
  jitter: 1 ms
  markers: g.USBamp-Markers
