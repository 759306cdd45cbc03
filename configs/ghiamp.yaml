# This connector names its stream after the g.USBamp. It stamps triggers with the end of their block, so they are
# not used. With blocks of one or two samples, add `markers: gHIamp-*Markers`; or use g.NEEDaccess.
format: 1
title: g.tec g.HIamp, by its own LSL connector
amplifier: {stream: g.USBamp-*}
connector:
  name: g.USBamp-0
  source_id: gHIamp_0_HA-0000.00.00
  sampling_rate: 512 Hz
  channels: [Fz, C3, Cz, C4, P3, Pz, P4, CPz, PO7, PO3, POz, PO4, PO8, O1, Oz, O2]
  block: 16
  jitter: 1 ms
  markers: gHIamp-0Markers
