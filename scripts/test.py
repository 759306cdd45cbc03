"""Sets vepbci up in .venv, then runs ruff, mypy, import-linter and pytest. Any arguments go to pytest alone."""

import os
import subprocess
import sys

import bootstrap

TEST_TOOLS = ["xdotool", "xcompmgr", "openbox", "espeak-ng"]
CHECKS = [["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"], ["lint-imports", "--no-logo"]]
# Live sessions mostly wait for the clock, so more of them than there are cores can run side by side.
SUITES = [
    ["pytest", "-q", "-n", "2", "-m", "not live"],
    ["pytest", "-q", "-n", "4", "--dist", "worksteal", "-m", "live"],
]


def main() -> None:
    bootstrap.set_up("test", TEST_TOOLS)
    bootstrap.say("Tests that open a window use a virtual screen, and LSL stays on this computer.")
    commands = [["pytest", *sys.argv[1:]]] if sys.argv[1:] else CHECKS + SUITES
    environment = {**os.environ, "PATH": f"{bootstrap.PROGRAMS}{os.pathsep}{os.environ.get('PATH', '')}"}
    failed = []
    for program, *arguments in commands:
        bootstrap.say(" ".join([program, *arguments]))
        if subprocess.call([bootstrap.PROGRAMS / program, *arguments], cwd=bootstrap.ROOT, env=environment):
            failed.append(" ".join([program, *arguments]))
    if failed:
        bootstrap.fail(f"Failed: {'; '.join(failed)}")
    bootstrap.say("All checks passed.")


if __name__ == "__main__":
    main()
