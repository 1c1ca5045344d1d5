"""Time and peak memory of a command, for the benchmarks."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


@dataclass
class Cost:
    wall: float
    cpu: float
    megabytes: float


def build() -> Path:
    """The release binary, brought up to date."""
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    return Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "runoff"


def run(command: Sequence[object], accept: Sequence[int] = (0,)) -> tuple[Cost, str]:
    """Runs a command, and returns its whole cost and what it printed."""
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        started = time.perf_counter()
        child = subprocess.Popen([str(word) for word in command], stdout=out, stderr=err)
        _, status, usage = os.wait4(child.pid, 0)
        wall = time.perf_counter() - started
        out.seek(0)
        err.seek(0)
        if os.waitstatus_to_exitcode(status) not in accept:
            sys.exit(f"{command} failed:\n{err.read()}")
        return Cost(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024), out.read()


def peer(name: str, *arguments: object) -> tuple[Cost, float]:
    """A job of peers.py: its time without start-up or imports, its memory, and its result."""
    whole, printed = run([sys.executable, ROOT / "benches" / "peers.py", name, *arguments])
    wall, cpu, result = map(float, printed.split())
    return Cost(wall, cpu, whole.megabytes), result


def medians(jobs: dict[str, Callable[[], Cost]], repeats: int) -> dict[str, Cost]:
    """Runs the jobs in turn, so that a busy moment falls on all of them alike."""
    rounds = [{name: job() for name, job in jobs.items()} for _ in range(repeats)]
    return {
        name: Cost(
            statistics.median(costs[name].wall for costs in rounds),
            statistics.median(costs[name].cpu for costs in rounds),
            max(costs[name].megabytes for costs in rounds),
        )
        for name in jobs
    }


def print_table(costs: dict[str, Cost]) -> None:
    print("| Job | Seconds | CPU seconds | Peak MB |\n|---|---|---|---|")
    for name, cost in costs.items():
        print(f"| {name} | {cost.wall:.3f} | {cost.cpu:.3f} | {cost.megabytes:.0f} |")
    print(flush=True)
