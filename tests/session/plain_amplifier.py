"""An amplifier that knows nothing of vepbci: it hears the markers, and streams a recorded trial at each onset.

Arguments: the stream's name, an .npz set, and how many of each target's trials to skip. It serves one session.
"""

import json
import sys
import threading
import time

import numpy as np
import pylsl

DELAY = 0.25  # So that an onset is heard before its first sample is due.

with np.load(sys.argv[2]) as data:
    X, y, fs, labels = data["X"], data["y"], float(data["fs"]), data["channels"]
unplayed = {target: list(np.flatnonzero(y == target)[int(sys.argv[3]) :]) for target in np.unique(y)}
onsets = []
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "vepbci-markers")[0])
inlet.open_stream()  # Before there is any EEG, so that no marker is missed.


def listen():
    cue = None
    while True:
        (text,), stamp = inlet.pull_sample()
        marker = json.loads(text)
        if marker["event"] == "cue":
            cue = marker["target"]
        elif marker["event"] == "onset":
            onsets.append((stamp, X[unplayed[cue].pop(0)]))


info = pylsl.StreamInfo(sys.argv[1], "EEG", X.shape[1], fs, "float32", "plain")
info.set_channel_labels([str(label) for label in labels])
outlet = pylsl.StreamOutlet(info)
threading.Thread(target=listen, daemon=True).start()
rng, start, sent = np.random.default_rng(0), pylsl.local_clock(), 0
while True:
    while (stamp := start + sent / fs) < pylsl.local_clock() - DELAY:
        onset, trial = next((entry for entry in reversed(onsets) if entry[0] - 0.5 / fs <= stamp), (0, X[0]))
        index = round((stamp - onset) * fs)
        outlet.push_sample(trial[:, index] if index < trial.shape[1] else rng.normal(0, 5, X.shape[1]), stamp)
        sent += 1
    time.sleep(0.02)
