"""Fits a paradigm or a rig to a person: frequencies, channels, conditions and targets."""
