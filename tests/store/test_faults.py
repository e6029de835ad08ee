"""Signals and failing disks leave a database wholly old or wholly new.

Every file-system call of a job's run gets every fault, or with SVDB_FAULT_STEP=n every nth of those cases.
With SVDB_TEST_MOUNT=1, which needs root, a small tmpfs is really filled.
"""

import errno
import itertools
import json
import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import duckdb
import pysam
import pytest
from helpers import bed, fasta, records_of, traces, write

import svdb
from svdb.store import compaction

pytestmark = pytest.mark.slow

STEP = int(os.environ.get("SVDB_FAULT_STEP", "383"))
JOB = 'db = "db"\nreference = "../ref.fa"\n[[source]]\nfiles = "../in/*"\n[[export]]\npath = "unique.vcf.gz"\n'
SVDB = [sys.executable, "-m", "svdb"]
COMMAND = [*SVDB, "curate", "work/job.toml"]
HERE = Path(__file__).parent
FAULTS = [(signal.SIGKILL, 0), (signal.SIGTERM, 0), (signal.SIGINT, 0), (0, errno.ENOSPC), (0, errno.EIO)]


def state():
    if not Path("work/db/catalog.duckdb").exists():
        return None
    with svdb.Database("work/db") as db:
        assert db.check().ok
    with duckdb.connect("work/db/catalog.duckdb", read_only=True) as client:
        client.execute("set file_search_path = 'work/db'")
        query = """select callset, variants.start, variants.stop, accession
            from variants join members using (variant_id) join clusters using (cluster_id) order by all"""
        return client.sql(query).fetchall()


def files_of(table):
    with svdb.Database("work/db") as db:
        return db.sql("select count(*) from svdb.files where content = ?", [table]).item(0, 0)


def restore():
    for path in Path("work").iterdir():
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    shutil.copytree("old", "work", dirs_exist_ok=True)


def published():
    """The export, which an index beside it must fit."""
    if not Path("work/unique.vcf.gz").exists():
        return None
    records = records_of("work/unique.vcf.gz")
    if Path("work/unique.vcf.gz.tbi").exists():
        with pysam.TabixFile("work/unique.vcf.gz") as indexed:
            assert len(list(indexed.fetch("chr1"))) == len(records)
    return records


@pytest.fixture
def states(request):
    """The database and its export before and after a run. The run is left to be done again.

    As "update", the run only adds a file, and is the one that joins the small files of the updates before it.
    """
    is_update = getattr(request, "param", None) == "update"

    def calls(name):
        rng = random.Random(name)
        return bed(
            f"in/{name[0]}.bed",
            *(("chr1", start, start + rng.randint(20, 900), ".", "DEL") for start in rng.choices(range(2000), k=60)),
        )

    def one_call(number):
        bed(f"in/more{number}.bed", ("chr1", 10 + 10 * number, 1_200 + 70 * number, ".", "DEL"))

    fasta()
    write("work/job.toml", JOB)
    calls("a"), calls("b")
    svdb.curate("work/job.toml")
    for number in range(compaction._MOST_SMALL_PARTS - 1 if is_update else 0):
        one_call(number)
        svdb.curate("work/job.toml")
    old = state(), published()
    shutil.copytree("work", "old")
    if is_update:
        one_call(20)
    else:
        calls("a again"), calls("c"), os.remove("in/b.bed")
    files_before = files_of("members")
    svdb.curate("work/job.toml")
    assert not is_update or 1 < files_of("members") < files_before
    new = state(), published()
    restore()
    return old, new


def survives(states):
    """Check what is left and that the next run finishes, and say whether the database was new already."""
    old, new = states
    found = state()
    assert (found, published()) in (old, new, (new[0], old[1]))
    svdb.curate("work/job.toml")
    assert (state(), published()) == new and Path("work/unique.vcf.gz.tbi").exists()
    assert not list(Path("work").glob(".svdb-*"))
    restore()
    return found == new[0]


@pytest.fixture
def inject(tmp_path, request):
    """Runs a command with a fault before or after its nth file-system call. Gives its exit code, errors and calls."""
    arguments = getattr(request, "param", ["curate", "work/job.toml"])
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("needs Linux and a C compiler")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "faults.so", HERE / "faults.c", "-ldl"], check=True)
    os.mkdir("tmp")
    settings = {"LD_PRELOAD": str(tmp_path / "faults.so"), "TMPDIR": str(tmp_path / "tmp")}
    command = [sys.executable, HERE / "fault_server.py", *arguments, "--threads", "1"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=os.environ | settings) as server:

        def run(number=0, after=False, kill=0, error=0):
            server.stdin.write(json.dumps([number, after, kill, error]).encode() + b"\n")
            server.stdin.flush()
            return int(server.stdout.readline()), Path("stderr").read_text(), Path("calls").read_text().splitlines()

        yield run


@pytest.mark.parametrize(("states", "first_run"), [(None, False), (None, True), ("update", False)], indirect=["states"])
def test_every_fault_at_every_call(states, inject, first_run):
    if first_run:
        shutil.rmtree("old")
        write("old/job.toml", JOB)
        restore()
        svdb.curate("work/job.toml")
        states = (None, None), (state(), published())
        restore()
    calls = inject()[2]
    assert survives(states) and {"write", "fsync", "rename", "unlink"} <= {call.split()[0] for call in calls}
    cases = list(itertools.product(range(1, len(calls) + 1), (False, True), FAULTS))
    commit = next(number for number, call in enumerate(calls, 1) if call.endswith("catalog.duckdb"))
    always = [(commit, True, FAULTS[0])]
    if not first_run and files_of("members") == 1:
        always = [case for case in cases if case[0] == commit]
    chosen = [case for index, case in enumerate(cases) if index % STEP == 0 or case in always]
    committed = 0
    for number, after, (kill, error) in chosen:
        case = f"{calls[number - 1]}: after={after}, signal={kill}, errno={error}"
        litter = set(Path("tmp").glob("svdb-*"))
        code, errors, made = inject(number, after, kill, error)
        assert len(made) >= number and "unexpected" not in errors and "Traceback" not in errors, (case, errors)
        if kill in (signal.SIGTERM, signal.SIGINT):
            assert (code, errors) == (128 + kill, ""), case
            assert (published() == states[1][1]) == (state() == states[1][0]), case
            assert not list(Path("work").glob(".svdb-*")) and set(Path("tmp").glob("svdb-*")) <= litter, case
        else:
            assert code == -kill if kill else code == 0 or (code == 1 and "error: " in errors), (case, errors)
        is_new = survives(states)
        assert not (is_new and "Nothing was changed" in errors) and (is_new or code), (case, errors)
        committed += is_new
    print(f"{len(calls)} calls, {len(chosen)} faults, of which {committed} left the database new")
    assert 0 < committed < len(chosen)


@pytest.mark.parametrize("inject", [["erase", "Withdrawn", "--db", "work/db", "--yes"]], indirect=True)
def test_every_fault_in_an_erasure(inject):
    """It has happened or it has not. Only an exit code of 0 says that no old file is left, and a second try mends."""
    fasta()
    write("work/job.toml", JOB)
    bed("in/Withdrawn.bed", ("chr1", 100, 400, "own", "DEL"), ("chr1", 1_000, 1_500, "shared", "DEL"))
    bed("in/other.bed", ("chr1", 1_002, 1_502, "shared", "DEL"))
    svdb.curate("work/job.toml")
    old = state()
    shutil.copytree("work", "old")
    calls = inject()[2]
    new = state()
    assert new == old[2:] and not traces("work/db", "Withdrawn")

    cases = list(itertools.product(range(1, len(calls) + 1), (False, True), FAULTS))
    commit = next(number for number, call in enumerate(calls, 1) if call.endswith("catalog.duckdb"))
    first_deletion = next(number for number, call in enumerate(calls, 1) if number > commit and "unlink" in call)
    always = [(commit, False, FAULTS[0]), (commit, True, FAULTS[0]), (first_deletion, False, FAULTS[-1])]
    for number, after, (kill, error) in [*always, *cases[::STEP]]:
        restore()
        case = f"{calls[number - 1]}: after={after}, signal={kill}, errno={error}"
        code, errors, _ = inject(number, after, kill, error)
        assert "unexpected" not in errors and state() in (old, new), (case, errors)
        assert not (state() == new and "Nothing was changed" in errors), (case, errors)
        if code:
            with svdb.Database("work/db") as db:
                db.erase("Withdrawn")
        assert state() == new and not traces("work/db", "Withdrawn"), case


def test_an_exception_just_after_the_commit_deletes_nothing(states, monkeypatch):
    def replace(source, target, real=os.replace):
        real(source, target)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(os, "replace", replace)
        svdb.curate("work/job.toml")
    assert survives(states)


ENDLESS = "select sum(hash(range)) from range(1000000000000000)"
IN_A_WORKER = """import hashlib, svdb.cli, svdb.clustering.clusters as module
module.Clusterer.cluster = lambda *_: hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)
svdb.cli.main()"""


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
@pytest.mark.parametrize(
    "command",
    [
        [*SVDB, "sql", "--db", "work/db", ENDLESS, "-o", "work/out.tsv"],
        [*SVDB, "dedup", "--db", "work/db", "--where", f"start < ({ENDLESS})", "-o", "work/out.tsv"],
        [sys.executable, "-c", IN_A_WORKER, "dedup", "--db", "work/db", "--threads", "2", "-o", "work/out.tsv"],
    ],
    ids=["sql", "where", "worker"],
)
def test_a_signal_ends_work_that_never_would(states, command, number):
    os.mkdir("tmp")
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, env=os.environ | {"TMPDIR": os.path.abspath("tmp")}
    ) as child:
        try:
            while not list(Path("work").glob(".svdb-*")) and child.poll() is None:
                time.sleep(0.05)
            time.sleep(0.5)
            child.send_signal(number)
            assert (child.communicate(timeout=60)[1], child.returncode) == (b"", 128 + number)
        finally:
            child.kill()
    assert not os.listdir("tmp") and not list(Path("work").glob(".svdb-*")) and not survives(states)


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
