# The stream is named after the device. A channel `Digital IOs` or `Trigger` gives the onsets, and `Counter`
# tells of lost samples, where the connector is set to send them.
format: 1
title: g.tec g.Nautilus, g.USBamp or g.HIamp, by g.NEEDaccess
amplifier: {type: EEG}
connector:
  name: NB-0000.00.00
  sampling_rate: 500 Hz
  unit: uV
  block: 8
  jitter: 3 ms
  extra:
    - {label: ACC X, type: Accelerometer}
    - {label: ACC Y, type: Accelerometer}
    - {label: ACC Z, type: Accelerometer}
    - {label: Counter, type: Counter, carries: counter}
    - {label: Link Quality, type: LinkQuality, carries: battery}
    - {label: Battery Level, type: BatteryLevel, carries: battery}
    - {label: Digital IOs, type: DigitalIOs, carries: trigger}
    - {label: Validation Indicator, type: ValidationIndicator, carries: valid}
