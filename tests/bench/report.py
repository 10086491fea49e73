"""Timing, and the two tables that the benchmark prints: in one a larger ratio is better, in the other a smaller."""

from __future__ import annotations

import statistics
import sys
import time
from collections.abc import Callable

SPEED_UPS = ["| Work | mnpcad | Compared with | Times as fast |", "| --- | --- | --- | --- |"]
COSTS = ["| Work | mnpcad | Compared with | Cost |", "| --- | --- | --- | --- |"]


def median_time(work: Callable[[], object], runs: int) -> float:
    # NumPy's idle BLAS threads spin for a while, and would take a core from whatever is timed next.
    time.sleep(0.3)
    times = []
    for _ in range(runs):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def taking_turns(ours: Callable[[], float], peer: Callable[[], float]) -> tuple[float, float]:
    """Medians of three turns each, so that a busy spell of the machine falls on both."""
    mine, theirs = zip(*((ours(), peer()) for _ in range(3)))
    return statistics.median(mine), statistics.median(theirs)


def add_row(table: list[str], *cells: str) -> None:
    table.append(f"| {' | '.join(cells)} |")
    print(table[-1], file=sys.stderr, flush=True)


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.1 else f"{seconds * 1e3:.3g} ms"


def speed_up(work: str, ours: str, peer: str, ratio: float) -> None:
    add_row(SPEED_UPS, work, ours, peer, f"{ratio:.1f}")


def compare(work: str, ours: float, peer: float, name: str = "baseline") -> None:
    speed_up(work, duration(ours), f"{name} {duration(peer)}", peer / ours)


def cost(work: str, ours: str, peer: str = "", result: str = "") -> None:
    add_row(COSTS, work, ours, peer, result)


def slow_down(work: str, ours: float, other: float, name: str) -> None:
    cost(work, duration(ours), f"{name} {duration(other)}", f"{ours / other:.1f}x as long")


def memory_beyond(work: str, peak: int, body: bytes) -> None:
    cost(work, f"{peak / 1e6:.0f} MB", f"body {len(body) / 1e6:.0f} MB", f"+{(peak - len(body)) / 1e6:.0f} MB")


def print_tables() -> None:
    for table in (SPEED_UPS, COSTS):
        print("\n".join(table), end="\n\n")
