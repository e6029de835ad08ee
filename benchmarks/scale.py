"""Ten times the records, an incremental run beside a rebuild, and the hard cases. All data is simulated.

python benchmarks/scale.py [--rounds 3] [--only size incremental hard]
"""

import shutil
import sys
from functools import partial
from pathlib import Path

import numpy as np
from analyses import header_of
from dedup import data_lines, workload
from measure import SVDB, Job, arguments, in_turn, print_table

JOB = 'db = "job.svdb"\nreference = "../ref.fa"\n[[source]]\nfiles = "*.in.vcf"\n'
EXPORT = '[[export]]\npath = "unique.vcf"\n'


def size(work: Path) -> dict[str, Job]:
    jobs = {}
    for label, records, options in (
        ("1.2 million records", 1_200_000, []),
        ("12 million records", 12_000_000, []),
        ("12 million records, `--memory 1GB`", 12_000_000, ["--memory", "1GB"]),
        ("12 million records, `--db`", 12_000_000, ["--db", work / "large.svdb"]),
    ):
        folder = workload(work, records)
        command = [*SVDB, "dedup", folder / "all.vcf", "-r", folder / "ref.fa", "-o", folder / "svdb.vcf", *options]
        jobs[label] = Job(
            command,
            partial(shutil.rmtree, work / "large.svdb", ignore_errors=True),
            most_rounds=1 if options else 1_000,
        )
    return jobs


def incremental(work: Path, export: str) -> dict[str, Job]:
    """Every hundredth record of the workload is held back, and then added."""
    source = workload(work, 1_200_000)
    folder = source / f"job{len(export)}"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    header, lines = header_of(source / "all.vcf"), list(data_lines(source / "all.vcf"))
    (folder / "most.in.vcf").write_text(header + "".join(line for number, line in enumerate(lines) if number % 100))
    (folder / "job.toml").write_text(JOB + export)
    curate, db, before = [*SVDB, "curate", folder / "job.toml"], folder / "job.svdb", folder / "before.svdb"
    (folder / "more.vcf").write_text(header + "".join(lines[::100]))

    def clear() -> None:
        shutil.rmtree(db, ignore_errors=True)
        for path in folder.glob("unique.*"):  # a job refuses to replace the release of another database
            path.unlink()

    for _ in range(2):  # the second run waits out the clock's tick, as a file from last night would have
        clear()
        Job(curate).run()
    db.rename(before)
    (folder / "more.vcf").rename(folder / "more.in.vcf")

    def restore() -> None:
        clear()
        shutil.copytree(before, db)

    also = ", with an export" * bool(export)
    return {
        f"rebuild{also}": Job(curate, clear),
        f"add 1%{also}": Job(curate, restore),
        f"nothing changed{also}": Job(curate),
    }


def hard(work: Path) -> dict[str, Job]:
    """Each case lies on the large workload's genome, beside 120,000 of its records."""
    folder, rng = workload(work, 1_200_000), np.random.default_rng(1)
    background = [line for line, _ in zip(data_lines(folder / "all.vcf"), range(120_000), strict=False)]
    moves = rng.permutation(55 * 55)[:3_000]
    cases = {
        "one call of 60 Mb": [(1_000_000, 61_000_000)],
        "200,000 identical records": [(5_000_000, 5_000_300)] * 200_000,
        "3,000 different alleles at one locus": [(5_000_000 + move // 55, 5_000_300 + move % 55) for move in moves],
    }
    jobs = {}
    for number, (label, spans) in enumerate(cases.items()):
        path, db = folder / f"hard{number}.vcf", folder / "hard.svdb"
        records = (f"chr1\t{start}\t.\tN\t<DEL>\t.\tPASS\tEND={stop}\tGT\t0/1\n" for start, stop in spans)
        path.write_text(header_of(folder / "all.vcf") + "".join((*background, *records)))
        command = [*SVDB, "dedup", path, "-r", folder / "ref.fa", "-o", folder / "svdb.vcf"]
        jobs[label] = Job(command)
        jobs[f"{label}, `--db`"] = Job([*command, "--db", db], partial(shutil.rmtree, db, ignore_errors=True))
    return jobs


def report(jobs: dict[str, Job], rounds: int) -> None:
    in_turn(jobs, rounds)
    first = next(iter(jobs.values())).seconds
    rows = [
        [name, job.with_spread, f"{job.seconds / first:.2f}", f"{job.peak_mib:,.0f} MiB"] for name, job in jobs.items()
    ]
    print_table(["run", "time", "ratio to the first", "peak memory"], rows)


def main() -> None:
    parser = arguments(__doc__, rounds=3)
    parts = ["size", "incremental", "hard"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    options = parser.parse_args()
    if "size" in options.only:
        report(size(options.work), options.rounds)
    for export in ("", EXPORT) if "incremental" in options.only else ():
        start_up = {
            "start-up: importing svdb's libraries": Job([sys.executable, "-c", "import svdb.cli, svdb.commands.curate"])
        }
        report(incremental(options.work, export) | start_up, options.rounds)
    if "hard" in options.only:
        report(hard(options.work), options.rounds)


if __name__ == "__main__":
    main()
