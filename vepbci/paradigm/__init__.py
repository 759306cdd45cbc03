"""Paradigms and rigs as data: schema, units, layouts, codes, frame tables and flash exposure."""

from vepbci.paradigm.frames import frame_table
from vepbci.paradigm.loader import load_paradigm
from vepbci.paradigm.model import Paradigm, Stimulus, Target
from vepbci.paradigm.rig import Rig, load_rig

__all__ = ["Paradigm", "Rig", "Stimulus", "Target", "frame_table", "load_paradigm", "load_rig"]
