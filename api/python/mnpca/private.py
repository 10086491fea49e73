"""Daemons that belong to one Python process.

That of `serve` is also its workers'. Its address and token are in a file named after the process, since workers that
are already running would never see a change to the environment.
"""

from __future__ import annotations

import contextlib
import json
import os
import re
import secrets
import socket
import subprocess
import tempfile
import threading
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from mnpca.programs import find_daemon

# The shell outlives a killed parent just long enough to see its input close, and to clear up.
KEEPER = 'note=$1; shift; "$@" & exec 2>/dev/null; read -r _; kill $!; wait; [ -z "$note" ] || rm -f "$note"'
PARENT_FIELD, START_FIELD = 1, 19
NOT_ENTERED = "no daemon was started; write `with mnpca.serve():`, or use mnpca.Classifier, which starts its own"

_own: list[tuple[subprocess.Popen[str], dict[str, str]]] = []
_own_lock = threading.Lock()


def _note_and_parent(process: int) -> tuple[Path, int]:
    """The start time keeps a later process with the same id from finding this one's note."""
    fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    return Path(tempfile.gettempdir(), f"mnpca-{process}-{fields[START_FIELD]}.json"), int(fields[PARENT_FIELD])


def private_daemon() -> dict[str, str]:
    """The `url` and `token` of the daemon that this process or an ancestor serves; empty if there is none."""
    process = os.getpid()
    with contextlib.suppress(OSError, ValueError):
        while process:
            note, process = _note_and_parent(process)
            if note.is_file() and note.lstat().st_uid == os.getuid():
                return dict(json.loads(note.read_text()))
    return {}


def _announced_url(log: Iterator[str]) -> str:
    lines = []
    for line in log:
        found = re.search(r"listening url=(\S+)", line)
        if found:
            return found[1]
        lines.append(line)
    raise RuntimeError("mnpcad did not start: " + "".join(lines).strip())


def _start(note: str, flags: Sequence[object]) -> tuple[subprocess.Popen[str], dict[str, str]]:
    """The keeper, and the daemon's `url` and `token`."""
    token = secrets.token_hex(24)
    environment = {name: value for name, value in os.environ.items()
                   if not name.startswith("MNPCA_") or name == "MNPCA_SIMD"}
    command = ["/bin/sh", "-c", KEEPER, "sh", note, find_daemon(), "--listen", "127.0.0.1:0", *map(str, flags)]
    # Its own session keeps Ctrl-C, which only cancels a fit, from stopping the daemon.
    keeper = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
                              text=True, start_new_session=True, env={**environment, "MNPCA_TOKEN": token})
    assert keeper.stderr
    try:
        with keeper.stderr as log:
            return keeper, {"url": _announced_url(iter(log)), "token": token}
    except BaseException:
        _stop(keeper)
        raise


def _stop(keeper: subprocess.Popen[str]) -> None:
    assert keeper.stdin
    # Forked workers hold the pipe open, so closing it would not be enough.
    with contextlib.suppress(BrokenPipeError), keeper.stdin as pipe:
        pipe.write("\n")
    keeper.wait()


@contextlib.contextmanager
def _serving(flags: Sequence[object]) -> Iterator[str]:
    note = _note_and_parent(os.getpid())[0]
    if note.exists():
        raise RuntimeError("this process already serves a daemon; use that one, or leave its with block first")
    keeper, daemon = _start(str(note), flags)
    try:
        with open(os.open(note, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            json.dump(daemon, file)
        yield daemon["url"]
    finally:
        _stop(keeper)


class Serving(contextlib.ContextDecorator):
    """What `serve` returns. It does nothing until it is entered, and says so if it never is."""

    def __init__(self, flags: Sequence[object]) -> None:
        self.flags, self.was_used = flags, False

    def __enter__(self) -> str:
        self.was_used, self.block = True, _serving(self.flags)
        return self.block.__enter__()

    def __exit__(self, *exception: Any) -> None:
        self.block.__exit__(*exception)

    def __call__(self, function: Any) -> Any:
        self.was_used = True
        return super().__call__(function)

    def __repr__(self) -> str:
        return f"<mnpca.serve: {'used' if self.was_used else NOT_ENTERED}>"

    def __del__(self) -> None:
        if not self.was_used:
            warnings.warn(f"mnpca.serve(): {NOT_ENTERED}", RuntimeWarning, stacklevel=2)


def serve(*flags: object) -> Serving:
    """In a with block, runs mnpcad with these flags on a free loopback port, and gives its URL."""
    return Serving(flags)


def _is_listening(url: str) -> bool:
    with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", int(url.rpartition(":")[2]))):
        return True
    return False


def _limit_flags() -> list[str]:
    """Pools such as joblib's say in this variable how many threads each worker may have."""
    threads = os.environ.get("OMP_NUM_THREADS", "")
    return ["--threads", threads] if threads.isdigit() and int(threads) else []


def own_daemon() -> dict[str, str]:
    """The `url` and `token` of a daemon that lasts as long as this process. It is started again if it has ended."""
    with _own_lock:
        if not _own or not _is_listening(_own[-1][1]["url"]):
            _own.append(_start("", ["--shutdown-timeout", 0, "--max-body", "1T", *_limit_flags()]))
        return _own[-1][1]


def token_for(url: str) -> str | None:
    """If the URL is of a private daemon."""
    return next((daemon["token"] for daemon in (private_daemon(), *(own for _, own in reversed(_own)))
                 if daemon.get("url") == url), None)
