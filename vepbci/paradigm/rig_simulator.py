"""The keys of a rig file that describe a simulated participant."""

from typing import Annotated

from pydantic import Field

from vepbci.paradigm.section import Section
from vepbci.paradigm.units import Hertz, Number


class Simulator(Section):
    """A simulated participant and amplifier, in place of `amplifier`."""

    sampling_rate: Annotated[Hertz, Field(ge=100, le=10000)] = 250.0
    """Of the simulated amplifier."""
    response: Annotated[Number, Field(ge=0, le=100)] = 1.0
    """The strength of the evoked response: 1 is a good participant, and 0 has none."""
    mains: Hertz = 50.0
    """The frequency of the hum."""
