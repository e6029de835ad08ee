"""A command ends its own threads, and leaves nothing that can block to the garbage collector."""

import gc
import subprocess
import sys
import threading

import pytest
from helpers import deletion, vcf, write

import svdb
from svdb.execution.runtime import Runtime
from svdb.execution.threads import Threads

# A failed command leaves its unfinished generators in a reference cycle, by way of the error. This program collects
# that cycle at the worst moment: while a new thread starts, and holds the lock that joining any thread needs.
COLLECTS_WHILE_A_THREAD_STARTS = """
import faulthandler, gc, threading
import svdb

faulthandler.dump_traceback_later(60, exit=True)
gc.disable()


def fail():
    with svdb.Database(no_reference=True, threads=2) as db:
        try:
            db.ingest("in/s1.vcf", reading=svdb.Reading(strict=True))
        except svdb.InputError as error:
            cycle = [error]
            cycle.append(cycle)
            print("failed")


fail()
threading._maintain_shutdown_locks = gc.collect
thread = threading.Thread(target=print, args=["started"])
thread.start()
thread.join()
"""


def files_with_a_fault():
    faulty = ["chr1 x . N <DEL> . . ."]
    return [vcf(f"in/s{n}.vcf", deletion(100 * n + 1, 900), *(faulty if n == 1 else [])) for n in range(6)]


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(threading, "_maintain_shutdown_locks"), reason="this Python has no such lock")
def test_collecting_a_failed_command_cannot_hang():
    files_with_a_fault()
    done = subprocess.run([sys.executable, "-c", COLLECTS_WHILE_A_THREAD_STARTS], capture_output=True, text=True)
    assert done.stdout.split() == ["failed", "started"], done.stderr


@pytest.mark.parametrize("command", ["ingest", "job", "preview", "sql"])
def test_no_thread_outlives_its_command(command):
    files, before, errors = files_with_a_fault(), set(threading.enumerate()), []
    job = write("job.toml", 'db = "d"\nno_reference = true\n[[source]]\nfiles = "in/*.vcf"\nstrict = true\n')
    gc.disable()
    try:
        with svdb.Database(no_reference=True, threads=2) as db:
            steps = {
                "ingest": lambda: db.ingest(files[1], reading=svdb.Reading(strict=True)),
                "job": lambda: svdb.curate(job, threads=2),
                "preview": lambda: db.preview(files[1]),
                "sql": lambda: db.sql("select nothing"),
            }
            try:
                steps[command]()
            except svdb.SvdbError as error:
                errors.append(error)  # which keeps the command's frames alive, as a caller may
            assert set(threading.enumerate()) <= before
    finally:
        gc.enable()
    assert bool(errors) == (command in ("ingest", "sql"))


def test_a_task_may_start_tasks():
    with Threads(2) as owner:
        runtime = Runtime(threads=2, owner=owner)
        sums = runtime.map(lambda count: sum(runtime.map(abs, range(count))), range(8))
        assert list(sums) == [0, 0, 1, 3, 6, 10, 15, 21]


def test_the_owner_closes_an_abandoned_generator():
    steps = []

    def holds_a_file():
        try:
            yield "opened"
        finally:
            steps.append("closed")

    with Threads(2) as owner:
        steps.append(next(Runtime(threads=2, owner=owner).owned(holds_a_file())))
        steps.append("abandoned")
    assert steps == ["opened", "abandoned", "closed"]
