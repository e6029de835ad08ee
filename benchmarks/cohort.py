"""Simulated cohorts: merge beside SURVIVOR, one more sample in a job, and annotate beside svdb info.

    python benchmarks/cohort.py [--samples 20 100 200 1000] [--rounds 3]

A cohort of N samples has about 2,000 calls in each. SURVIVOR is left out if it is not on PATH. The jobs other than
merge use 200 samples. Cohorts of more than that get one round, without SURVIVOR.
"""

import json
import shutil
import subprocess
import sys
from functools import partial
from itertools import islice
from pathlib import Path

from dedup import ADAPTIVE, by_line, data_lines, print_scores, workload
from measure import SVDB, Job, arguments, in_turn, print_table

USUAL = 200  # samples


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
    listing, paths = folder / "files.txt", files(folder)
    listing.write_text("".join(f"{path}\n" for path in paths))
    outputs = {name: folder / f"merged{number}.vcf" for number, name in enumerate(("svdb", ADAPTIVE, "SURVIVOR"))}
    command, most = [*SVDB, "merge", *paths, "-r", folder / "ref.fa", "-o"], rounds if len(paths) <= USUAL else 1
    jobs = {
        "svdb": Job([*command, outputs["svdb"]], most_rounds=most),
        ADAPTIVE: Job([*command, outputs[ADAPTIVE], "--criterion", "adaptive"], most_rounds=most),
    }
    if shutil.which("SURVIVOR") and len(paths) <= USUAL:
        jobs["SURVIVOR"] = Job(["SURVIVOR", "merge", listing, 500, 1, 1, 0, 0, 20, outputs["SURVIVOR"]])
    in_turn(jobs, rounds)
    print(f"merge, {len(paths):,} samples\n")
    print_scores(jobs, "SURVIVOR", {name: partial(by_line, outputs[name]) for name in jobs}, folder / "all.txt")


def one_more_sample(folder: Path, rounds: int) -> None:
    """A sparse job that has all samples but the last gets that one."""
    job, db, before = folder / "job.toml", folder / "job.svdb", folder / "before.svdb"

    def start(paths: list[Path], stored: Path | None) -> None:
        sources = f"[[source]]\nfiles = {json.dumps(list(map(str, paths)))}"
        job.write_text(f'db = "{db.name}"\nreference = "ref.fa"\n{sources}\n[dedup]\nsparse = true\n')
        shutil.rmtree(db, ignore_errors=True)
        if stored is not None:
            shutil.copytree(stored, db)

    command, paths = [*SVDB, "curate", job], files(folder)
    Job(command, partial(start, paths[:-1], None)).run()
    shutil.rmtree(before, ignore_errors=True)
    db.rename(before)
    jobs = {
        "rebuild": Job(command, partial(start, paths, None)),
        "one more": Job(command, partial(start, paths, before)),
    }
    in_turn(jobs, rounds)
    whole = jobs["rebuild"].seconds
    rows = [[name, it.with_spread, f"{it.seconds / whole:.2f}", f"{it.peak_mib:,.0f} MiB"] for name, it in jobs.items()]
    print_table(["sparse job", "time", "ratio", "peak memory"], rows)


def annotate(label: str, folder: Path, stored: list[Path], query: Path, rounds: int) -> list[list[str]]:
    db = folder / "stored.svdb"
    shutil.rmtree(db, ignore_errors=True)
    Job([*SVDB, "ingest", *stored, "-r", folder / "ref.fa", "--db", db]).run()
    info, command = Job([*SVDB, "info", "--db", db]), [*SVDB, "annotate", query, "--db", db, "-o", folder / "out.vcf"]
    jobs = {label: Job(command), f"{label}, `adaptive`": Job([*command, "--criterion", "adaptive"])}
    in_turn({"info": info, **jobs}, rounds)
    return [
        [name, job.with_spread, f"{job.seconds / info.seconds:.1f}", f"{job.peak_mib:,.0f} MiB"]
        for name, job in jobs.items()
    ]


def scattered_query(vcf: Path, every: int) -> Path:
    """Records from all over a workload's genome."""
    query = vcf.with_name("query.vcf")
    with vcf.open() as lines:
        header = [line for line in islice(lines, 100) if line.startswith("#")]
    query.write_text("".join([*header, *islice(data_lines(vcf), 0, None, every)]))
    return query


def main() -> None:
    parser = arguments(__doc__, rounds=3)
    parser.add_argument("--samples", type=int, nargs="+", default=[20, 100, 200, 1000])
    options = parser.parse_args()
    for samples in options.samples:
        merge(cohort(options.work, samples), options.rounds)
    one_more_sample(folder := cohort(options.work, USUAL), options.rounds)
    large = workload(options.work, 1_200_000)
    query = scattered_query(large / "all.vcf", 240)
    rows = [
        *annotate(f"one sample against the {USUAL}", folder, files(folder), files(folder)[0], options.rounds),
        *annotate("5,000 records against 1.2 million", large, [large / "all.vcf"], query, options.rounds),
    ]
    print_table(["annotate", "time", "ratio to `svdb info`", "peak memory"], rows)


if __name__ == "__main__":
    main()
