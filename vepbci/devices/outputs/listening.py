"""UDP ports that vepbci listens on."""

import socket

from vepbci.errors import InputError
from vepbci.paradigm.rig_outputs import StopSignal

LARGEST_PACKET = 65535
_MOST_AT_ONCE = 1024  # A flood must not keep the guard from its other work.


def listen(host: str, port: int, key: str) -> socket.socket:
    """A bound socket that never blocks. `key` is the rig's key to blame."""
    listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        listener.bind((host, port))
    except (OSError, UnicodeError, TypeError) as error:
        listener.close()
        raise InputError(
            f"Cannot listen on {host}, port {port} ({error}). Close the program that uses the port, or change "
            f"`{key}:` in the rig. Its `host` must be an IPv4 address of this computer."
        ) from None
    listener.setblocking(False)
    return listener


class StopListener:
    """The outside stop signal. To fail safe, any packet is a stop, other than the word `resume`."""

    def __init__(self, section: StopSignal) -> None:
        self._socket = listen(section.host, section.port, "stop")
        self._stopped = False

    def stopped(self) -> bool:
        """Whether a stop stands, or has come and gone since the last call. Never blocks."""
        came = False
        for _ in range(_MOST_AT_ONCE):
            try:
                packet = self._socket.recv(LARGEST_PACKET)
            except BlockingIOError:
                break
            except OSError:  # With no working signal, nobody could stop the vehicle.
                return True
            self._stopped = packet.strip().lower() != b"resume"
            came |= self._stopped
        return came or self._stopped

    def close(self) -> None:
        self._socket.close()
