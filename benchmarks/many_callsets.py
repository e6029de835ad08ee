"""What a command pays for each call set. The call sets are simulated, and so small that little else counts.

python benchmarks/many_callsets.py [--callsets 300 3000] [--rounds 3]
"""

import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

from measure import SVDB, Job, arguments, in_turn, print_table

JOB = 'db = "job.svdb"\nreference = "ref.fa"\n[[source]]\nfiles = "samples/*.vcf"\n[dedup]\nsparse = true\n'
CALLS = 20  # in each call set


def small_cohort(work: Path, callsets: int) -> Path:
    """The folder of a cohort and its job, written if it is not there."""
    folder = work / f"callsets-{callsets}"
    if not (folder / "job.toml").exists():
        script = Path(__file__).with_name("cohort_workload.py")
        sizes = ["--samples", str(callsets), "--calls", str(CALLS), "--megabases", "12"]
        subprocess.run([sys.executable, script, folder, *sizes], check=True)
        (folder / "job.toml").write_text(JOB)
    return folder


def change_every_file(folder: Path) -> None:
    """Each gets another header line, and keeps its records."""
    for path in (folder / "samples").glob("*.vcf"):
        first, _, rest = path.read_text().partition("\n")
        if rest.startswith("##run="):
            rest = rest.partition("\n")[2]
        path.write_text(f"{first}\n##run={os.urandom(4).hex()}\n{rest}")


def jobs_for(folder: Path) -> dict[str, Job]:
    """In an order in which each finds the database that it needs."""
    database = folder / "job.svdb"
    curate = [*SVDB, "curate", folder / "job.toml"]
    query = folder / "samples/S0000.vcf"
    return {
        "build": Job(curate, partial(shutil.rmtree, database, ignore_errors=True)),
        "every file has changed": Job(curate, partial(change_every_file, folder)),
        "nothing has changed": Job(curate),
        "`info`": Job([*SVDB, "info", "--db", database]),
        "`sql`": Job([*SVDB, "sql", "select count(*) from clusters", "--db", database]),
        "`annotate` one": Job([*SVDB, "annotate", query, "--db", database, "-o", folder / "out.vcf"]),
    }


def main() -> None:
    parser = arguments(__doc__, rounds=3)
    parser.add_argument("--callsets", type=int, nargs=2, default=[300, 3000])
    options = parser.parse_args()
    few, many = (jobs_for(small_cohort(options.work, callsets)) for callsets in options.callsets)
    in_turn({f"{name} {size}": jobs[name] for name in few for size, jobs in enumerate((few, many))}, options.rounds)
    rows = [
        [name, job.with_spread, many[name].with_spread, f"{many[name].seconds / job.seconds:.1f}"]
        for name, job in few.items()
    ]
    print_table(["run", *(f"{callsets:,} call sets" for callsets in options.callsets), "ratio"], rows)


if __name__ == "__main__":
    main()
