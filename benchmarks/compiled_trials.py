"""Whether numba would speed up the loops that read and match records.

    python benchmarks/compiled_trials.py

Each loop is written once more for numba, and timed beside svdb's own on one thread. The data is simulated, and has
about the size that a merge of 200 samples gives the loop. The last row is what each command would pay before it starts.
"""

import os

os.environ["POLARS_MAX_THREADS"] = "1"

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numba
import numpy as np
import polars as pl
from measure import print_table
from rapidfuzz.distance import Indel

from svdb.model.arrays import Bytes, Ints
from svdb.model.edits import edit_distances
from svdb.model.genome import Genome, loci

RECORDS = 400_000
TAB, NEWLINE = 9, 10
LETTERS = np.frombuffer(b"ACGT", np.uint8)


@numba.njit(cache=True)
def cell_ends(text: Bytes, cells: int) -> Ints:
    """Only the places of the cells. Making columns of them would come on top."""
    ends, found = np.empty(cells, np.int64), 0
    for place in range(len(text)):
        if text[place] in (TAB, NEWLINE):
            ends[found] = place
            found += 1
    return ends


@numba.njit(cache=True)
def fetched(bases: Bytes, starts: Ints, width: int) -> Bytes:
    """Upper-case windows, from a sequence without line ends."""
    rows = np.empty((len(starts), width), np.uint8)
    for row, start in enumerate(starts):
        for column in range(width):
            rows[row, column] = bases[start + column] & 0xDF
    return rows


@numba.njit(cache=True)
def indel_distances(ones: Bytes, others: Bytes, most: int) -> Ints:
    """Myers' greedy algorithm (1986), which follows each diagonal as far as it matches."""
    length = ones.shape[1]
    distances, furthest = np.full(len(ones), most + 1), np.zeros(2 * most + 3, np.int64)
    for pair in range(len(ones)):
        furthest[:] = 0
        for edits in range(most + 1):
            for diagonal in range(-edits, edits + 1, 2):
                slot = diagonal + most + 1
                goes_down = diagonal == -edits or (diagonal != edits and furthest[slot - 1] < furthest[slot + 1])
                x = furthest[slot + 1] if goes_down else furthest[slot - 1] + 1
                while x < length and x - diagonal < length and ones[pair, x] == others[pair, x - diagonal]:
                    x += 1
                furthest[slot] = x
            if edits % 2 == 0 and furthest[most + 1] >= length:
                distances[pair] = edits
                break
    return distances


def seconds(work: Callable[[], object]) -> float:
    """The least of three runs."""
    times = []
    for _ in range(3):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def tokenizer() -> tuple[float, float]:
    line = b"chr1\t1234567\tev1_s1\tA\t" + b"ACGT" * 60 + b"\t.\tPASS\tEND=1;SVTYPE=INS\tGT:GQ\t0/1:40\n"
    text = line * RECORDS
    ours = seconds(lambda: pl.read_lines(text, name="raw")["raw"].str.splitn("\t", 10))
    return ours, seconds(lambda: cell_ends(np.frombuffer(text, np.uint8), 10 * RECORDS))


def fetching(rng: np.random.Generator) -> tuple[float, float]:
    bases = LETTERS[rng.integers(0, 4, 100_000_000, np.uint8)]
    genome, starts = Genome.of(bases.tobytes().decode()), np.sort(rng.integers(0, len(bases) - 100, 4 * RECORDS))
    at = loci(np.zeros_like(starts), starts)
    assert (genome.windows(at[:99], 64) == fetched(bases, starts[:99], 64)).all()
    ours = seconds(lambda: [genome.windows(at[rows], 64) for rows in genome.sweep(at)])
    return ours, seconds(lambda: [fetched(bases, starts[rows], 64) for rows in genome.sweep(at)])


def insertions(rng: np.random.Generator) -> tuple[float, float]:
    """Pairs of 500 bases that differ in 2% of them."""
    ones = LETTERS[rng.integers(0, 4, (RECORDS // 2, 500), np.uint8)]
    others = np.where(rng.integers(0, 50, ones.shape, np.uint8) == 0, LETTERS[0], ones)
    first, second = ([row.tobytes() for row in side] for side in (ones, others))
    most = np.full(len(ones), 50)
    assert (edit_distances(Indel.distance, first, second, most) == indel_distances(ones, others, 50)).all()
    ours = seconds(lambda: edit_distances(Indel.distance, first, second, most))
    return ours, seconds(lambda: indel_distances(ones, others, 50))


def start_up() -> tuple[float, float]:
    """A process that imports the other libraries, and one that also calls a function from numba's cache."""

    def process(code: str) -> float:
        return seconds(lambda: subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parent))

    call = "import compiled_trials as it; it.cell_ends(it.np.zeros(1, 'u1'), 1)"
    return process("import numpy, polars, svdb.model.edits, svdb.model.genome"), process(call)


def main() -> None:
    rng = np.random.default_rng(1)
    trials = {
        "tokenizer": tokenizer(),
        "fetching of bases": fetching(rng),
        "insertions' edit distances": insertions(rng),
        "start-up": start_up(),
    }
    rows = [[name, f"{ours:.2f} s", f"{compiled:.2f} s"] for name, (ours, compiled) in trials.items()]
    print_table(["loop", "svdb", "with numba"], rows)


if __name__ == "__main__":
    main()
