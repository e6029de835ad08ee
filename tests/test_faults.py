"""Kills and full disks leave a database wholly old or wholly new.

SVDB_KILLS sets the number of kills. With SVDB_TEST_MOUNT=1, which needs root, a small tmpfs is really filled.
"""

import os
import random
import resource
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import bed, fasta, records_of, write

import svdb

KILLS = int(os.environ.get("SVDB_KILLS", "4"))
JOB = 'db = "db"\nreference = "../ref.fa"\n[[source]]\nfiles = "../in/*"\n[[export]]\npath = "unique.vcf.gz"\n'
# Says when the imports are done, so that the kills fall on the work.
COMMAND = [
    sys.executable,
    "-c",
    "import svdb.cli, svdb.analysis.curate; print(flush=True); svdb.cli.main()",
    "curate",
    "work/job.toml",
]


def state():
    with svdb.Database("work/db") as db:
        assert db.check().ok
        return db.sql(
            "select callset, count(*), sum(start), sum(cluster_id) from variants join members using "
            "(variant_id) group by all order by all"
        ).rows()


def restore():
    for path in Path("work").iterdir():
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    shutil.copytree("old", "work", dirs_exist_ok=True)


@pytest.fixture
def states():
    """The database and its export before and after a run. The run is left to be done again."""

    def calls(name):
        rng = random.Random(name)
        return bed(
            f"in/{name[0]}.bed",
            *(("chr1", start, start + rng.randint(20, 900)) for start in rng.choices(range(2000), k=400)),
        )

    fasta()
    write("work/job.toml", JOB)
    calls("a"), calls("b")
    svdb.curate("work/job.toml")
    old = state(), records_of("work/unique.vcf.gz")
    shutil.copytree("work", "old")
    calls("a again"), calls("c"), os.remove("in/b.bed")
    svdb.curate("work/job.toml")
    new = state(), records_of("work/unique.vcf.gz")
    restore()
    return old, new


def survives(states):
    """Check what is left and that the next run finishes, and say whether the database was new already."""
    old, new = states
    found = state()
    assert (found, records_of("work/unique.vcf.gz")) in (old, new, (new[0], old[1]))
    svdb.curate("work/job.toml")
    assert (state(), records_of("work/unique.vcf.gz")) == new and not list(Path("work").glob(".svdb-*"))
    restore()
    return found == new[0]


def start():
    process = subprocess.Popen(COMMAND, stdout=subprocess.PIPE, env=os.environ | {"TMPDIR": os.getcwd()})
    process.stdout.readline()
    return process


def test_kills_at_random_moments(states):
    with start() as process:
        began = time.monotonic()
        assert process.wait() == 0
    duration = time.monotonic() - began
    restore()
    rng, killed, new = random.Random(1), 0, 0
    while killed < KILLS:
        with start() as process:
            time.sleep(duration * rng.random() ** 0.5)  # more often late, where the commit is
            process.kill()
        was_new = survives(states)
        killed, new = killed + (process.returncode != 0), new + (was_new and process.returncode != 0)
    print(f"{killed} kills, of which {new} came after the commit")


@pytest.mark.parametrize("renames", [0, 1, 2])
def test_a_kill_at_each_rename(states, renames):
    script = f"""import os, svdb
replace, left = os.replace, iter(range({renames}))
os.replace = lambda *paths: os.kill(os.getpid(), 9) if next(left, None) is None else replace(*paths)
svdb.curate("work/job.toml")"""
    assert subprocess.run([sys.executable, "-c", script], env=os.environ | {"TMPDIR": os.getcwd()}).returncode == -9
    assert survives(states) == (renames > 0)


def fails_clearly(**options):
    done = subprocess.run(COMMAND, capture_output=True, text=True, **options)
    assert done.returncode in (0, 1) and "unexpected" not in done.stderr and "Traceback" not in done.stderr, done.stderr
    assert done.returncode == 0 or "error: " in done.stderr
    return done.returncode


@pytest.mark.parametrize("limit", [500, 8_000, 60_000])
def test_files_that_cannot_grow(states, limit):
    assert fails_clearly(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))
    assert not survives(states)


@pytest.mark.skipif(not os.environ.get("SVDB_TEST_MOUNT"), reason="SVDB_TEST_MOUNT is not set")
def test_a_disk_that_is_really_full(states):
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", "work"], check=True)
    try:
        codes = []
        for free in [*range(0, 120_000, 4096), *range(120_000, 700_000, 60_000)]:
            restore()
            write("work/ballast", bytes(shutil.disk_usage("work").free - free))
            codes.append(fails_clearly())
            os.remove("work/ballast")
            assert survives(states) == (codes[-1] == 0)
        assert codes[0] == 1 and codes[-1] == 0
    finally:
        subprocess.run(["umount", "work"], check=True)
