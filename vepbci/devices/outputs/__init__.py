"""Sends commands to other programs and to vehicles, and keeps a vehicle from moving on its own."""

from vepbci.devices.outputs.guard import Guard
from vepbci.devices.outputs.listening import StopListener
from vepbci.devices.outputs.sending import Outputs, send_stop

__all__ = ["Guard", "Outputs", "StopListener", "send_stop"]
