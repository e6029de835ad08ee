"""A real Dask scheduler with two worker processes, on loopback."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import svdb

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster():
    loopback = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=loopback
    ) as running:
        yield running


def results(sources, command, name, **options):
    with svdb.Database(name, reference="ref.fa", **options) as db:
        getattr(db, command)(sources, output=f"{name}.vcf")
        tables = [db.sql(f"from {table} order by all").rows() for table in ("pairs", "members", "clusters", "carriers")]
    return tables, Path(f"{name}.vcf").read_text()


@pytest.fixture
def many_tasks(monkeypatch):
    monkeypatch.setattr("svdb.execution.streams.CHUNK_BYTES", 1500)
    monkeypatch.setattr("svdb.execution.runtime.Runtime.partition_rows", lambda *_: 10)


@pytest.mark.parametrize("command", ["dedup", "merge"])
def test_a_cluster_gives_the_local_result(sources, cluster, many_tasks, command):
    with distributed.Client(cluster) as client, distributed.get_task_stream(client) as stream:
        assert results(sources, command, "far", scheduler=cluster.scheduler_address) == results(
            sources, command, "near"
        )
    assert len({task["worker"] for task in stream.data}) == 2 and len(stream.data) > 15


@pytest.mark.parametrize("during", ["Reading the files", "Clustering"])
def test_a_worker_is_killed_midway(sources, cluster, many_tasks, during):
    cluster.wait_for_workers(2)
    victims, steps = [next(iter(cluster.workers.values())).pid], iter(range(1000))

    @contextmanager
    def progress(name, total):
        def advance(amount):
            if name == during and next(steps) == 1:
                os.kill(victims.pop(), signal.SIGKILL)

        yield advance

    assert results(sources, "dedup", "far", scheduler=cluster.scheduler_address, progress=progress) == results(
        sources, "dedup", "near"
    )
    assert not victims


def test_a_bad_file_is_named_from_afar(sources, cluster, cli):
    Path("two.vcf").write_text(Path("cohort.vcf").read_text() + Path("cohort.vcf").read_text().replace("SIM01", "X"))
    assert (
        "two.vcf, line" in cli("dedup", "two.vcf", "-r", "ref.fa", "--scheduler", cluster.scheduler_address, code=1).err
    )


@pytest.mark.parametrize(("lost", "message"), [("scheduler", "scheduler is lost"), ("worker", "last worker is lost")])
def test_a_lost_cluster_ends_the_command_and_frees_the_lock(sources, many_tasks, monkeypatch, lost, message):
    monkeypatch.setattr("svdb.execution.scheduler._SILENT_SECONDS", 3)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = {
        "scheduler": [*dask, "scheduler", "--port", str(port), *local],
        "worker": [*dask, "worker", address, "--no-nanny", "--nthreads", "1", *local],
    }

    @contextmanager
    def progress(name, total):
        yield lambda amount: name == "Clustering" and processes[lost].kill()

    processes = {name: subprocess.Popen(command, stderr=subprocess.DEVNULL) for name, command in commands.items()}
    try:
        with svdb.Database("db", reference="ref.fa") as db:
            db.ingest(sources)
        with (
            svdb.Database("db", scheduler=address, progress=progress) as db,
            pytest.raises(svdb.SvdbError, match=message),
        ):
            db.dedup()
    finally:
        for process in processes.values():
            process.kill()
            process.wait()
    with svdb.Database("db") as db:
        assert db.info().clusters == 0 and db.dedup().clusters == 40
