# In the GUI's Networking widget, choose LSL and the raw time series for stream 1. It sends no labels, so add your
# own: `amplifier: {labels: [O1, Oz, ...]}`. Set the dongle's latency timer to 1 ms, or EEG comes twice a second.
format: 1
title: OpenBCI Cyton, by the OpenBCI GUI
amplifier: {stream: obci_eeg1, unit: uV}
connector: {source_id: openbcigui, sampling_rate: 250 Hz, labelled: false, block: 10, jitter: 5 ms, drift: 2000}
