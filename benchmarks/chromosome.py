"""A job on chromosome 1 of a large simulated cohort: its build, one more sample, and the annotation of one.

python benchmarks/chromosome.py [--samples 1000] [--rounds 3]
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


def main() -> None:
    parser = arguments(__doc__, rounds=3)
    parser.add_argument("--samples", type=int, default=1000)
    options = parser.parse_args()
    folder = one_chromosome(options.work, options.samples)
    database, before, samples = folder / "job.svdb", folder / "before.svdb", files(folder)
    curate = [*SVDB, "curate", folder / "job.toml"]

    Job(curate, partial(start, folder, samples[:-1], None)).run()
    shutil.rmtree(before, ignore_errors=True)
    database.rename(before)
    annotate = [*SVDB, "annotate", samples[0], "--db", database, "--criterion", "adaptive", "-o", folder / "out.vcf"]
    jobs = {
        "build": Job(curate, partial(start, folder, samples, None)),
        "one more sample": Job(curate, partial(start, folder, samples, before)),
        "`info`": Job([*SVDB, "info", "--db", database]),
        "`annotate` one sample": Job(annotate),
    }
    in_turn(jobs, options.rounds)
    rows = [[name, f"{job.seconds:.1f} s", f"{job.peak_mib:,.0f} MiB"] for name, job in jobs.items()]
    print_table(["run", "time", "peak memory"], rows)

    old = mebibytes(before)
    written = sum(size for path, size in mebibytes(database).items() if path not in old)
    print(f"The database has {sum(old.values()):,.0f} MiB, and one more sample writes {written:,.0f} MiB.")


if __name__ == "__main__":
    main()
