"""Sets vepbci up in .venv, then runs ruff, mypy, import-linter and pytest. Any arguments go to pytest alone."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import bootstrap

TEST_TOOLS = [
    *("xdotool", "xcompmgr", "openbox", "espeak-ng", "chromium"),
    *("gcc", "libc6-dev", "gcc-avr", "avr-libc", "arduino-core-avr", "libsimavr-dev", "libelf-dev"),
]
PURE = [
    *(f"tests/{name}" for name in ("decoding", "paradigm", "apps", "recording", "simulation", "stored")),
    *("tests/analysis/tuning", "tests/session/test_timing.py", "tests/devices/test_timeline.py"),
    *(f"tests/cli/test_{name}.py" for name in ("commands", "convert", "train", "tune")),
]
# Live sessions mostly wait for the clock, so more of them than there are cores can run side by side.
FOREGROUND = [
    ["pytest", "--collect-only", "-qqq"],  # Compiles the libraries once, and not in each worker at once.
    ["pytest", "-q", "-n", "4", "--dist", "worksteal", "-m", "live and not thorough"],
    ["pytest", "-q", "-n", "2", "-m", "not live and not thorough", *(f"--ignore={path}" for path in PURE)],
]
# What never looks at a clock gets the time that they leave.
BACKGROUND = [
    ["ruff", "check", "."],
    ["ruff", "format", "--check", "."],
    ["mypy"],
    ["lint-imports", "--no-logo"],
    ["pytest", "-q", "-n", "2", "--dist", "worksteal", "--timeout", "900", "-p", "no:cacheprovider", *PURE],
]


def passes(command: list[str], behind: bool = False) -> bool:
    """What runs `behind` has the lowest priority, and its output is shown when it has ended."""
    environment = {**os.environ, "PATH": f"{bootstrap.PROGRAMS}{os.pathsep}{os.environ.get('PATH', '')}"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # Every session would compile its libraries again.
    arguments = [bootstrap.PROGRAMS / command[0], *command[1:]]
    if not behind:
        bootstrap.say(" ".join(command))
        return subprocess.call(arguments, cwd=bootstrap.ROOT, env=environment) == 0
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(
            arguments,
            cwd=bootstrap.ROOT,
            env=environment,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        with suppress(OSError, AttributeError):  # Linux may share the processor out by session first.
            os.setpriority(os.PRIO_PROCESS, process.pid, 19)
            Path(f"/proc/{process.pid}/autogroup").write_text("19")
        process.wait()
        output.seek(0)
        bootstrap.say(f"{' '.join(command)}\n{output.read()}")
    return process.returncode == 0


def main() -> None:
    bootstrap.set_up("test", TEST_TOOLS)
    bootstrap.say("Tests that open a window use a virtual screen, and LSL stays on this computer.")
    foreground, background = ([["pytest", *sys.argv[1:]]], []) if sys.argv[1:] else (FOREGROUND, BACKGROUND)
    pool = ThreadPoolExecutor(1)
    try:
        behind = pool.map(lambda command: passes(command, behind=True), background)
        passed = [*map(passes, foreground), *behind]
    finally:
        pool.shutdown(cancel_futures=True)
    commands = zip(foreground + background, passed, strict=True)
    if failed := [" ".join(command) for command, good in commands if not good]:
        bootstrap.fail(f"Failed: {'; '.join(failed)}")
    bootstrap.say("All checks passed.")


if __name__ == "__main__":
    main()
