"""Sets up what start.py and test.py need, with nothing but Python. All it says goes to standard error."""

from __future__ import annotations  # An old Python must get as far as being told that it is too old.

import hashlib
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NoReturn

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / ("python.exe" if os.name == "nt" else "python")
PYTHONS = ((3, 11),) if os.name == "nt" else ((3, 11), (3, 12))

SYSTEM_LIBRARIES = [
    *("xvfb", "xauth", "libgl1", "libglu1-mesa", "libgl1-mesa-dri", "libegl1"),
    *("libfontconfig1", "fonts-dejavu-core"),
    *("libxcb-cursor0", "libxcb-icccm4", "libxcb-keysyms1", "libxkbcommon-x11-0"),
]


def say(message: str) -> None:
    print(f"vepbci: {message}", file=sys.stderr, flush=True)


def fail(message: str) -> NoReturn:
    say(message)
    sys.exit(1)


def run(command: Sequence[str | Path], failure: str, **options: Any) -> None:
    if subprocess.run([str(word) for word in command], stdout=sys.stderr, check=False, **options).returncode:
        fail(failure)


def has_display() -> bool:
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY"))


def missing_packages(packages: Sequence[str]) -> list[str]:
    """Those that this Debian or Ubuntu system lacks. Other systems are left alone."""
    if not (shutil.which("dpkg-query") and shutil.which("apt-get")):
        return []
    query = ["dpkg-query", "--show", "--showformat=${Package} ${db:Status-Status}\\n", *packages]
    answer = subprocess.run(query, capture_output=True, text=True, check=False).stdout.splitlines()
    return [package for package in packages if f"{package} installed" not in answer]


def install_system_packages(packages: Sequence[str]) -> None:
    if not (missing := missing_packages(packages)):
        return
    if os.geteuid() != 0:
        command = f"sudo sh -c 'apt-get update && apt-get install -y {' '.join(missing)}'"
        fail(f"System libraries are missing. Run this, then start again:\n\n  {command}\n")
    say(f"Installing system libraries: {' '.join(missing)}")
    quiet = {**os.environ, "DEBIAN_FRONTEND": "noninteractive"}
    subprocess.run(["apt-get", "update", "-qq"], stdout=sys.stderr, check=False)
    install = ["apt-get", "install", "-y", "-qq", "--no-install-recommends", *missing]
    run(install, "apt-get could not install the system libraries; its reason is above.", env=quiet)


def suitable_python() -> str:
    if sys.version_info[:2] in PYTHONS:
        return sys.executable
    for major, minor in PYTHONS:
        if found := shutil.which(f"python{major}.{minor}"):
            return found
    wanted = " or ".join(f"{major}.{minor}" for major, minor in PYTHONS)
    return fail(
        f"PsychoPy needs Python {wanted}, and this is {sys.version.split()[0]}. Install that, and use it."
    )


def make_environment() -> None:
    if PYTHON.exists() and any(PROGRAMS.glob("pip*")):
        return
    python = suitable_python()
    if subprocess.run([python, "-c", "import ensurepip"], capture_output=True, check=False).returncode:
        install_system_packages(["python3-venv"])
    say(f"Making a Python environment in {ENVIRONMENT}")
    run(
        [python, "-m", "venv", "--clear", ENVIRONMENT],
        "The environment could not be made; the reason is above.",
    )


def set_up(extra: str | None = None, system_packages: Sequence[str] = ()) -> None:
    """Installs vepbci and, if given, an extra. It returns at once if that was done for these requirements."""
    make_environment()
    packages = [*SYSTEM_LIBRARIES, *system_packages]
    if missing_packages(packages) and os.geteuid() != 0:
        install_system_packages(packages)  # This only says what to run, and should not wait for pip.
    with ThreadPoolExecutor() as pool:
        system = pool.submit(install_system_packages, packages)
        install_project(extra)
        system.result()


def install_project(extra: str | None) -> None:
    inputs = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    stamp = (
        ENVIRONMENT / f"installed-{extra or 'core'}-{hashlib.sha256(inputs + bytes(ROOT)).hexdigest()[:12]}"
    )
    if stamp.exists():
        return
    say("Installing vepbci and its libraries. The first time, this takes a few minutes.")
    # The pinned versions were tested on Linux with Python 3.11, and some do not exist for other systems.
    pinned = ["--constraint", "constraints.txt"] if sys.platform == "linux" else []
    project = f".[{extra}]" if extra else "."
    # The tests use little of their many libraries, and compiling those takes longer than installing them.
    lazily = ["--no-compile"] if extra else []
    install = [PYTHON, "-m", "pip", "install", "--quiet", *lazily, *pinned, "--editable", project]
    run(install, "pip could not install the libraries; its reason is above.", cwd=ROOT)
    run([PYTHON, "-m", "compileall", "-q", ROOT / "vepbci"], "The source of vepbci is damaged; see above.")
    stamp.touch()
