"""Timing whole processes, in turn, and printing the figures."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

SVDB = [sys.executable, "-m", "svdb"]
WORK = Path(__file__).parent / "work"


@dataclass
class Job:
    """A command, and its measurements so far."""

    command: Sequence[object]
    prepare: Callable[[], None] = lambda: None
    most_rounds: int = 1_000
    times: list[float] = field(default_factory=list)
    peak_mib: float = 0

    @property
    def seconds(self) -> float:
        """The median wall time."""
        return statistics.median(self.times)

    @property
    def with_spread(self) -> str:
        """The median, with the fastest and the slowest round if there were several."""
        spread = f" ({min(self.times):.1f}-{max(self.times):.1f})" if len(self.times) > 1 else ""
        return f"{self.seconds:.1f} s{spread}"

    def run(self) -> None:
        """Run once, and note the wall time and the peak resident memory."""
        self.prepare()
        with tempfile.TemporaryFile() as errors:
            began = time.perf_counter()
            # Forking from a small launcher keeps this process's memory out of the child's peak.
            launcher = ["/usr/bin/time", "-f", "\n%M"]
            code = subprocess.call([*launcher, *map(str, self.command)], stdout=subprocess.DEVNULL, stderr=errors)
            self.times.append(time.perf_counter() - began)
            errors.seek(0)
            text = errors.read().decode(errors="replace")
        if code:
            sys.exit(f"{self.command} failed:\n{text}")
        self.peak_mib = max(self.peak_mib, int(text.split()[-1]) / 1024)


def arguments(description: str | None, rounds: int) -> argparse.ArgumentParser:
    """The options that every benchmark has."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rounds", type=int, default=rounds)
    parser.add_argument("--work", type=lambda text: Path(text).absolute(), default=WORK, help="where the data is kept")
    return parser


def in_turn(jobs: Mapping[str, Job], rounds: int) -> None:
    """Run the jobs one after another, round by round, so that a slow spell of the machine hits them all."""
    for number in range(rounds + 1):
        for job in jobs.values():
            if len(job.times) < job.most_rounds:
                os.sync()
                job.run()
                if number == 0 and job.most_rounds > 1:  # the first round only warms the file cache
                    job.times.clear()


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """A Markdown table, ready for docs/benchmarks.md."""
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")
    print(flush=True)
