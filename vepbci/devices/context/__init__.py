"""Tags that describe the person's situation, from small sources (Unlock Project dissertation, §5.4)."""

from vepbci.devices.context.gathering import Context

__all__ = ["Context"]
