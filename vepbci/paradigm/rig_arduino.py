"""The keys of a rig file that describe the Arduino."""

from vepbci.paradigm.rig_outputs import Word
from vepbci.paradigm.section import Section


class ArduinoSection(Section):
    """A board that runs the sketch in `firmware/`."""

    shorthand = "port"

    port: Word
    """Such as /dev/ttyACM0 or COM3."""
    photodiode: bool = False
    """Whether a photodiode on the board looks at the screen's patch."""
