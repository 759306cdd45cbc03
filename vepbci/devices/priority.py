"""Puts the real-time processes ahead of other programs, where the system allows it."""

import os
import sys
import threading
from contextlib import suppress

_NICENESS = -15


def raise_priority(process: int | None = None) -> None:
    """Of another process, or of this one. Call it after slow imports, which deserve no priority."""
    # Linux keeps a priority for each thread, and new threads inherit it.
    own = [thread.native_id or 0 for thread in threading.enumerate()] if sys.platform == "linux" else [0]
    for task in own if process is None else [process]:
        with suppress(OSError, AttributeError):  # Not permitted, or Windows.
            os.setpriority(os.PRIO_PROCESS, task, _NICENESS)
