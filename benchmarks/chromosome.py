"""A job on chromosome 1 of a large simulated cohort: its build, one more sample, and the annotation of one.

    python benchmarks/chromosome.py [--samples 100 1000 3000] [--rounds 3]

The cohorts are measured side by side. One of more than 1,000 samples is built only once.
"""

import json
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

from cohort import files
from measure import SVDB, Job, arguments, in_turn, print_table

JOB = """db = "job.svdb"
reference = "ref.fa"
[[source]]
files = {files}
[dedup]
criterion = "adaptive"
sparse = true
"""


def one_chromosome(work: Path, samples: int) -> Path:
    """The cohort's folder, written if it is not there."""
    folder = work / f"chromosome-{samples}"
    if not (folder / "ref.fa").exists():
        script = Path(__file__).with_name("cohort_workload.py")
        subprocess.run([sys.executable, script, folder, "--samples", str(samples), "--contigs", "1"], check=True)
    return folder


def start(folder: Path, sources: list[Path], stored: Path | None) -> None:
    """Write the job, and give it a copy of a stored database or none."""
    (folder / "job.toml").write_text(JOB.format(files=json.dumps(list(map(str, sources)))))
    shutil.rmtree(folder / "job.svdb", ignore_errors=True)
    if stored is not None:
        shutil.copytree(stored, folder / "job.svdb")


def mebibytes(database: Path) -> dict[Path, float]:
    """The size of each file, by its place in the database."""
    return {path.relative_to(database): path.stat().st_size / 2**20 for path in database.rglob("*") if path.is_file()}


def jobs_of(folder: Path, rounds: int) -> dict[str, Job]:
    """This builds the database that lacks the last sample."""
    database, before, samples = folder / "job.svdb", folder / "before.svdb", files(folder)
    curate = [*SVDB, "curate", folder / "job.toml"]
    Job(curate, partial(start, folder, samples[:-1], None)).run()
    shutil.rmtree(before, ignore_errors=True)
    database.rename(before)
    annotate = [*SVDB, "annotate", samples[0], "--db", database, "--criterion", "adaptive", "-o", folder / "out.vcf"]
    return {
        "build": Job(curate, partial(start, folder, samples, None), most_rounds=rounds if len(samples) <= 1000 else 1),
        "one more sample": Job(curate, partial(start, folder, samples, before)),
        "`info`": Job([*SVDB, "info", "--db", database]),
        "`annotate` one sample": Job(annotate),
    }


def on_disk(folder: Path) -> tuple[str, str]:
    """The size of the database, and what one more sample wrote."""
    old = mebibytes(folder / "before.svdb")
    written = sum(size for path, size in mebibytes(folder / "job.svdb").items() if path not in old)
    written += old[Path("catalog.duckdb")]  # which keeps its name
    return f"{sum(old.values()):,.0f} MiB", f"{written:.1f} MiB"


def main() -> None:
    parser = arguments(__doc__, rounds=3)
    parser.add_argument("--samples", type=int, nargs="+", default=[100, 1000, 3000])
    options = parser.parse_args()
    folders = [one_chromosome(options.work, samples) for samples in options.samples]
    cohorts = [jobs_of(folder, options.rounds) for folder in folders]
    in_turn({f"{name} {at}": job for at, jobs in enumerate(cohorts) for name, job in jobs.items()}, options.rounds)

    rows = [
        [name, *(f"{jobs[name].with_spread}, {jobs[name].peak_mib:,.0f} MiB" for jobs in cohorts)]
        for name in cohorts[0]
    ]
    sizes, written = zip(*map(on_disk, folders), strict=True)
    rows += [["the database", *sizes], ["written for one more sample", *written]]
    print_table(["", *(f"{samples:,} samples" for samples in options.samples)], rows)


if __name__ == "__main__":
    main()
