"""The daemon and the command, which a platform wheel carries."""

from __future__ import annotations

import os
import shutil
import signal
import sys
from pathlib import Path

CARRIED = Path(__file__).parent / "bin"


def find_daemon() -> str:
    program = shutil.which("mnpcad", path=CARRIED) or shutil.which("mnpcad")
    if not program:
        raise FileNotFoundError("mnpcad is not on the PATH; install the wheel that make wheel builds, run make "
                                "install, or add the build folder to the PATH")
    return program


def run_carried() -> None:
    """The wheel's entry point, for the program of the name that it was started by."""
    program = CARRIED / Path(sys.argv[0]).name
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execv(program, [str(program), *sys.argv[1:]])
