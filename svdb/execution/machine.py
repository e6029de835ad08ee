"""The cores and the memory that this process may use. SLURM, systemd and containers set them through cgroups."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_PROC = Path("/proc/self")
_AMPLE_MEMORY = 8 * 2**30  # svdb's own defaults stay well below this


def machine_threads() -> int:
    """The number of cores, or fewer if the processor time is rationed."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for folder in _cgroups("cpu"):
        ration = _numbers(folder, "cpu.max") or _numbers(folder, "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(ration) == 2 and min(ration) > 0:
            cores = min(cores, math.ceil(ration[0] / ration[1]))
    return cores


def machine_memory() -> int | None:
    """The default of --memory: half of a limit that is tight, as --memory is no hard cap. Otherwise None."""
    names = ("memory.max", "memory.high", "memory.limit_in_bytes")
    limits = [limit for folder in _cgroups("memory") for name in names for limit in _numbers(folder, name)]
    least = min(limits, default=_AMPLE_MEMORY)
    return least // 2 if least < _AMPLE_MEMORY else None


def _numbers(folder: Path, *names: str) -> list[int]:
    """The numbers in some files, or none if one is absent or says `max`."""
    try:
        return [int(word) for name in names for word in (folder / name).read_text().split()]
    except (OSError, ValueError):
        return []


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup and of those above it, in version 1 and in version 2."""
    with suppress(OSError, ValueError):
        groups = [line.split(":", 2) for line in (_PROC / "cgroup").read_text().splitlines()]
        for line in (_PROC / "mountinfo").read_text().splitlines():
            _, _, _, root, mount, *_, kind, _, options = line.split(" ")
            wanted = {"cgroup2": "", "cgroup": controller if controller in options.split(",") else None}.get(kind)
            for group in (Path(path) for _, controllers, path in groups if wanted in controllers.split(",")):
                own = group.relative_to(root) if group.is_relative_to(root) else Path()
                yield from (Path(mount, folder) for folder in (own, *own.parents))
