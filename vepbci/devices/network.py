"""Sets how far LSL reaches. It must happen before liblsl loads, so this module never imports pylsl."""

import configparser
import os
import re
from pathlib import Path

from vepbci.errors import SessionError

LOOPBACK_CONFIG = Path(__file__).with_name("loopback.cfg")
_VARIABLE = "LSLAPICFG"
_MUST_BE_LOOPBACK = (
    ("multicast", "MachineAddresses"),
    ("multicast", "ListenAddress"),
    ("multicast", "Interfaces"),
    ("lab", "KnownPeers"),
)


def keeps_to_loopback(path: str | Path | None) -> bool:
    """Whether a liblsl configuration sends to 127.0.0.1 alone. liblsl multicasts if it cannot read one."""
    parser = configparser.ConfigParser(delimiters=("=",), comment_prefixes=(";",), interpolation=None)
    parser.optionxform = str  # type: ignore[assignment, method-assign]
    try:
        parser.read_string(Path(path or "").read_text(encoding="ascii"))
        addresses = {part for key in _MUST_BE_LOOPBACK for part in re.findall(r"[^{}, ]+", parser.get(*key))}
        scoped = (
            parser.get("multicast", "ResolveScope") == "machine" and parser.get("ports", "IPv6") == "disable"
        )
    except (OSError, ValueError, configparser.Error):
        return False
    return scoped and addresses == {"127.0.0.1"} and not parser.has_option("multicast", "AddressesOverride")


def choose_network(network: str) -> None:
    """For this process and those it starts. `lab` leaves LSL to its own defaults and the user's own file."""
    if network == "lab" or keeps_to_loopback(os.environ.get(_VARIABLE)):
        return
    if not keeps_to_loopback(LOOPBACK_CONFIG):
        raise SessionError(
            f"{LOOPBACK_CONFIG} is missing or damaged, so LSL would multicast. Reinstall vepbci."
        )
    os.environ[_VARIABLE] = str(LOOPBACK_CONFIG)
