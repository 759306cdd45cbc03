"""Writing a file that must be new."""

import errno
from pathlib import Path

from vepbci.errors import InputError


def write_new(path: Path, content: bytes) -> None:
    """Never replaces a file, and leaves no part of one: half a paradigm might load, and half a table open."""
    try:
        file = path.open("xb")
        try:
            with file:
                file.write(content)
        except OSError:
            path.unlink(missing_ok=True)
            raise
    except FileExistsError:
        raise InputError(f"{path} exists already, and nothing is overwritten. Choose another name.") from None
    except OSError as error:
        remedy = "Free some space, or choose" if error.errno == errno.ENOSPC else "Choose"
        raise InputError(f"{path} cannot be written: {error.strerror}. {remedy} another place.") from None
