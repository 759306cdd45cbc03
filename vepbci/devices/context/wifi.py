"""The place, from the name of the Wi-Fi network. It asks the system, and sends nothing."""

import os
import re
import shutil
import subprocess
import sys
import threading
from collections.abc import Sequence

from vepbci.devices.context.board import Board
from vepbci.paradigm.rig_communication import Place

_EVERY = 30.0
_LABELLED = r"^\s*SSID\s*: (.+)$"
_QUERIES = {
    "linux": (
        ("nmcli --terse --escape no --fields ACTIVE,SSID device wifi list --rescan no", r"^yes:(.+)$"),
        ("iwgetid --raw", r"^(.+)$"),
    ),
    "darwin": (("ipconfig getsummary en0", _LABELLED),),
    "win32": (("netsh wlan show interfaces", _LABELLED),),
}


def network_name(platform: str = sys.platform) -> str | None:
    """None if the computer is on no Wi-Fi network."""
    queries = [(command.split(), pattern) for command, pattern in _QUERIES.get(platform, ())]
    installed = [(command, pattern) for command, pattern in queries if shutil.which(command[0])]
    if not installed:
        raise RuntimeError("No program here can name the network. On Linux, install nmcli or iwgetid.")
    for command, pattern in installed:
        try:
            answer = subprocess.run(
                command, capture_output=True, timeout=2, env={**os.environ, "LC_ALL": "C"}
            )
        except subprocess.TimeoutExpired:
            continue
        if found := re.search(pattern, answer.stdout.decode(errors="replace"), re.MULTILINE):
            return found[1].strip()
    return None


def watch(places: Sequence[Place], board: Board, stop: threading.Event) -> None:
    names = {place.network: place.name for place in places}
    while not stop.is_set():
        network = network_name()
        board.post("wifi", [f"place:{names.get(network, network)}"] if network else [])
        stop.wait(_EVERY)
