"""Groups, limits, and odd disks."""

import errno
import os
import stat
import tempfile
from pathlib import Path
from unittest.mock import Mock

import pytest
from helpers import bed, write

import svdb
from svdb.execution import machine

ROWS = ("1", 100, 200), ("1", 101, 200)


def test_a_shared_folder_keeps_its_permissions_whatever_the_umask(cli):
    group = 4321 if os.geteuid() == 0 else os.getgroups()[-1]
    os.mkdir("db"), os.chown("db", -1, group), os.chmod("db", 0o770)
    write("out.bed", "old"), os.chown("out.bed", -1, group), os.chmod("out.bed", 0o660)
    umask = os.umask(0o077)
    try:
        for name in "ab":
            cli("dedup", bed(f"{name}.bed", *ROWS), "--no-reference", "--db", "db", "-o", "out.bed")
    finally:
        os.umask(umask)
    found = {
        (it.is_dir(), stat.S_IMODE(it.stat().st_mode), it.stat().st_gid)
        for it in [*Path("db").rglob("*"), Path("out.bed")]
    }
    assert found == {(True, 0o770, group), (False, 0o660, group)}


def test_the_grace_period_does_not_depend_on_who_owns_a_file(monkeypatch):
    with svdb.Database("db", no_reference=True) as db:
        db.dedup(bed("a.bed", *ROWS))
        old = list(Path("db/data").iterdir())
        for path in old:
            os.utime(path, (0, 0))
        monkeypatch.setattr(os, "utime", Mock(side_effect=PermissionError))
        db.dedup(), db.dedup()
    assert all(path.exists() for path in old)


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP])
def test_a_file_system_without_flock(cli, monkeypatch, number):
    monkeypatch.setattr("fcntl.flock", Mock(side_effect=OSError(number, os.strerror(number))))
    assert "has no flock" in cli("ingest", bed("a.bed", *ROWS), "--no-reference", "--db", "db", code=1).err
    assert os.listdir() == ["a.bed"]


@pytest.mark.parametrize("folder", ["db", "a,b/db"])
def test_a_comma_in_tmpdir(cli, monkeypatch, folder):
    os.mkdir("a,b")
    monkeypatch.setattr(tempfile, "tempdir", os.path.abspath("a,b"))
    cli("dedup", bed("a.bed", *ROWS), "--no-reference", "--db", folder, "--where", "start > 0")
    assert cli("sql", "--db", folder, "select count(*) as n from members", "--format", "csv").out == "n\n2\n"


@pytest.mark.parametrize(
    ("groups", "mounts", "files", "expected"),
    [
        (
            "0::/slurm/job/step",
            ["/ {}/v2 rw shared:4 - cgroup2 cgroup2 rw"],
            {
                "v2/slurm/job/cpu.max": "250000 100000",
                "v2/slurm/job/memory.max": 2**30,
                "v2/slurm/job/step/cpu.max": "max 100000",
                "v2/slurm/job/step/memory.max": "max",
            },
            (3, 2**29),
        ),
        (
            "4:memory:/docker/x\n2:cpu,cpuacct:/docker/x",
            ["/docker/x {}/m rw - cgroup cgroup rw,memory", "/docker/x {}/c rw - cgroup cgroup rw,cpu,cpuacct"],
            {"c/cpu.cfs_quota_us": 50000, "c/cpu.cfs_period_us": 100000, "m/memory.limit_in_bytes": 2**31},
            (1, 2**30),
        ),
        (
            "4:memory:/\n2:cpu:/",
            ["/ {}/m rw - cgroup cgroup rw,memory", "/ {}/c rw - cgroup cgroup rw,cpu"],
            {"c/cpu.cfs_quota_us": -1, "c/cpu.cfs_period_us": 100000, "m/memory.limit_in_bytes": 2**63 - 4096},
            (64, None),
        ),
    ],
)
def test_defaults_follow_cgroup_limits(tmp_path, monkeypatch, groups, mounts, files, expected):
    write("cgroup", groups), write("mountinfo", "".join(f"33 32 0:30 {line.format(tmp_path)}\n" for line in mounts))
    for name, text in files.items():
        write(name, f"{text}\n")
    monkeypatch.setattr(machine, "_PROC", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert (machine.machine_threads(), machine.machine_memory()) == expected
