"""Two switches worked with the eyelids: a double blink, and closing the eyes.

They follow the Unlock Project dissertation, §4.1.7 and §4.2.3, but set their own thresholds.
"""

from vepbci.decoding.switches.detector import SwitchDetector
from vepbci.decoding.switches.fitting import fit_switches
from vepbci.decoding.switches.model import SwitchModel, default_switches, load_switches, save_switches

__all__ = [
    "SwitchDetector",
    "SwitchModel",
    "default_switches",
    "fit_switches",
    "load_switches",
    "save_switches",
]
