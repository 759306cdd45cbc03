"""The names and descriptions of the streams that a session publishes and records."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from xml.etree import ElementTree

MARKERS = "vepbci-markers"
FRAMES = "vepbci-frames"
EVIDENCE = "vepbci-evidence"
GAZE = "vepbci-gaze"
FRAME_COLUMNS = ("frame", "dropped")
"""Then one level a stimulus and component. Between trials the frame is -1, and an unshown level is NaN."""

_MICROVOLTS = {
    "uv": 1.0,
    "µv": 1.0,
    "μv": 1.0,
    "microvolt": 1.0,
    "mv": 1e3,
    "millivolt": 1e3,
    "v": 1e6,
    "volt": 1e6,
}
_AUXILIARY = re.compile(
    r"(acc|accel|accelerometer|gyr|gyro|gyroscope|mag|magnetometer)[ _-]*(channel)?[ _-]*[xyz\d]?"
    r"|(sample |packet )?(counter|cnt|index)|bat|battery.*|link quality|valid|validation.*|time ?stamps?"
    r"|trigger.*|trig|status|stim|sti ?\d+|markers?\d*|digital.*|photodiode",
    re.IGNORECASE,
)


def is_auxiliary(label: str) -> bool:
    """Whether a label names a counter, battery, motion sensor or trigger, whatever type the source claims."""
    return _AUXILIARY.fullmatch(label.strip()) is not None


@dataclass(frozen=True)
class Channel:
    label: str
    type: str = ""
    unit: str = ""

    @property
    def is_eeg(self) -> bool:
        return self.type.upper() in ("EEG", "")

    @property
    def microvolts(self) -> float:
        """In one unit of this channel. LSL's convention for EEG is microvolts."""
        return _MICROVOLTS.get(self.unit.strip().lower().removesuffix("s"), 1.0)


def read_channels(header: str) -> list[Channel]:
    """The channels of a stream's LSL description."""
    info = ElementTree.fromstring(header)
    described = [
        Channel(*((node.findtext(key) or "").strip() for key in ("label", "type", "unit")))
        for node in info.findall("desc/channels/channel")
    ]
    return complete_channels(described, int(info.findtext("channel_count", "0")))


def complete_channels(described: Sequence[Channel], count: int) -> list[Channel]:
    """`count` channels with different labels. Those with no label of their own are numbered."""
    channels: list[Channel] = []
    for index in range(count):
        channel = described[index] if index < len(described) else Channel("")
        if not channel.label:
            channel = replace(channel, label=f"ch{index + 1}")
        while any(channel.label == earlier.label for earlier in channels):
            channel = replace(channel, label=f"{channel.label}-{index + 1}")
        channels.append(channel)
    return channels


def rewrite_header(
    header: str, channels: Sequence[Channel], channel_format: str, name: str | None = None
) -> str:
    """The description with these channels and this format. All else that the amplifier said is kept."""
    info = ElementTree.fromstring(header)
    _child(info, "channel_format").text = channel_format
    _child(info, "name").text = name or info.findtext("name")
    group = _child(_child(info, "desc"), "channels")
    nodes = group.findall("channel")
    for extra in nodes[len(channels) :]:
        group.remove(extra)
    nodes += [ElementTree.SubElement(group, "channel") for _ in channels[len(nodes) :]]
    for node, channel in zip(nodes, channels, strict=False):
        for key in ("label", "type", "unit"):
            _child(node, key).text = getattr(channel, key)
    return '<?xml version="1.0"?>' + ElementTree.tostring(info, encoding="unicode")


def mark_fitted(header: str) -> str:
    """Says that the stream's times are fitted, so that any step in them is a gap and not jitter."""
    info = ElementTree.fromstring(header)
    _child(_child(_child(info, "desc"), "vepbci"), "times").text = "fitted"
    return '<?xml version="1.0"?>' + ElementTree.tostring(info, encoding="unicode")


def read_note(header: str, key: str) -> str | None:
    """What vepbci noted in a stream's description."""
    return ElementTree.fromstring(header).findtext(f"desc/vepbci/{key}")


def _child(parent: ElementTree.Element, name: str) -> ElementTree.Element:
    found = parent.find(name)
    return ElementTree.SubElement(parent, name) if found is None else found
