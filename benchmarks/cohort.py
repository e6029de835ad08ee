"""merge of a simulated cohort beside SURVIVOR, and annotate beside svdb info: time, peak memory and pair F1.

    python benchmarks/cohort.py [--samples 20 200] [--rounds 3]

A cohort of N samples has about 2,000 calls in each. SURVIVOR is left out if it is not on PATH.
"""

import shutil
import subprocess
import sys
from functools import partial
from itertools import islice
from pathlib import Path

from dedup import by_line, data_lines, print_scores, workload
from measure import SVDB, Job, arguments, in_turn, print_table


def cohort(work: Path, samples: int) -> Path:
    """The cohort's folder, written if it is not there. all.txt has the records of all its samples."""
    folder = work / f"cohort-{samples}"
    if not (folder / "ref.fa").exists():
        script = Path(__file__).with_name("cohort_workload.py")
        subprocess.run([sys.executable, script, folder, "--samples", str(samples)], check=True)
    with (folder / "all.txt").open("w") as together:
        for path in files(folder):
            together.writelines(data_lines(path))
    return folder


def files(folder: Path) -> list[Path]:
    return sorted((folder / "samples").glob("*.vcf"))


def merge(folder: Path, rounds: int) -> None:
    listing, outputs = folder / "files.txt", {name: folder / f"{name}.vcf" for name in ("svdb", "SURVIVOR")}
    listing.write_text("".join(f"{path}\n" for path in files(folder)))
    jobs = {"svdb": Job([*SVDB, "merge", *files(folder), "-r", folder / "ref.fa", "-o", outputs["svdb"]])}
    if shutil.which("SURVIVOR"):
        jobs["SURVIVOR"] = Job(["SURVIVOR", "merge", listing, 500, 1, 1, 0, 0, 20, outputs["SURVIVOR"]])
    in_turn(jobs, rounds)
    print(f"merge, {len(files(folder)):,} samples\n")
    print_scores(jobs, "SURVIVOR", {name: partial(by_line, outputs[name]) for name in jobs}, folder / "all.txt")


def annotate(label: str, folder: Path, stored: list[Path], query: Path, rounds: int) -> list[str]:
    db = folder / "stored.svdb"
    shutil.rmtree(db, ignore_errors=True)
    Job([*SVDB, "ingest", *stored, "-r", folder / "ref.fa", "--db", db]).run()
    info, job = Job([*SVDB, "info", "--db", db]), Job([*SVDB, "annotate", query, "--db", db, "-o", folder / "out.vcf"])
    in_turn({"info": info, "annotate": job}, rounds)
    return [label, f"{job.seconds:.1f} s", f"{job.seconds / info.seconds:.1f}", f"{job.peak_mib:,.0f} MiB"]


def scattered_query(vcf: Path, every: int) -> Path:
    """Records from all over a workload's genome."""
    query = vcf.with_name("query.vcf")
    with vcf.open() as lines:
        header = [line for line in islice(lines, 100) if line.startswith("#")]
    query.write_text("".join([*header, *islice(data_lines(vcf), 0, None, every)]))
    return query


def main() -> None:
    parser = arguments(__doc__, rounds=3)
    parser.add_argument("--samples", type=int, nargs="+", default=[20, 200])
    options = parser.parse_args()
    for samples in options.samples:
        merge(folder := cohort(options.work, samples), options.rounds)
    large = workload(options.work, 1_200_000)
    query = scattered_query(large / "all.vcf", 240)
    rows = [
        annotate(f"one sample against the {samples:,}", folder, files(folder), files(folder)[0], options.rounds),
        annotate("5,000 records against 1.2 million", large, [large / "all.vcf"], query, options.rounds),
    ]
    print_table(["annotate", "time", "ratio to `svdb info`", "peak memory"], rows)


if __name__ == "__main__":
    main()
