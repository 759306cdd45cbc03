"""Sets vepbci up in .venv and runs the demo. Any arguments go to `vepbci`."""

import os
import signal
import subprocess
import sys

import bootstrap

SESSIONS = ("demo", "calibrate", "run")


def main() -> None:
    arguments = sys.argv[1:]
    if not arguments or (arguments[0].startswith("-") and arguments[0] not in ("-h", "--help", "--version")):
        arguments.insert(0, "demo")
    bootstrap.set_up()
    if arguments[0] in SESSIONS and "--headless" not in arguments and not bootstrap.has_display():
        bootstrap.say("There is no display, so a virtual screen is used.")
        arguments.append("--headless")
    command = [str(bootstrap.PYTHON), "-m", "vepbci", *arguments]
    if os.name != "nt":
        os.execv(command[0], command)
    # vepbci gets Ctrl-C too, and needs time to close its files.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call(command))


if __name__ == "__main__":
    main()
