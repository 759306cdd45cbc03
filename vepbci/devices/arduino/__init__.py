"""Talks to an Arduino that runs the sketch in `firmware/`. docs/arduino.md has the wiring and the protocol."""

from vepbci.devices.arduino.client import Arduino, Drive
from vepbci.devices.arduino.stimulation import Stimulation

__all__ = ["Arduino", "Drive", "Stimulation"]
