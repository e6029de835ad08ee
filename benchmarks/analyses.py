"""compare beside truvari bench, merge beside SURVIVOR, and a merge of 1,000 samples, on simulated data.

    python benchmarks/analyses.py [--rounds 3]

Peers are found on PATH, and a missing one is left out.
"""

import shutil
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from dedup import by_line, data_lines, indexed, pair_scores, survivor, workload
from measure import SVDB, Job, arguments, in_turn, print_table

SAMPLES, CALLS = 1_000, 5_000


def header_of(vcf: Path) -> str:
    with vcf.open() as lines:
        return "".join(line for line in islice(lines, 100) if line.startswith("#"))


def first_records(vcf: Path, count: int) -> Path:
    """An indexed copy of a study's first records."""
    cut = vcf.with_name(f"first_{vcf.name}")
    cut.write_text(header_of(vcf) + "".join(islice(data_lines(vcf), count)))
    return indexed(cut)


def samples(folder: Path) -> list[Path]:
    """Each sample has a random choice of the workload's events, each as one of the studies reports it."""
    paths = [folder / "samples" / f"SIM{number:04}.vcf" for number in range(SAMPLES)]
    if not paths[-1].exists():
        paths[0].parent.mkdir(exist_ok=True)
        rng = np.random.default_rng(1)
        header, lines = header_of(folder / "all.vcf"), list(data_lines(folder / "all.vcf"))
        events = np.array([int(line.split("\t")[2].split("_")[0][2:]) for line in lines])
        weight = rng.beta(0.3, 3, events.max() + 1)[events]  # most events are rare
        for path in paths:
            drawn = rng.choice(len(lines), 2 * CALLS, p=weight / weight.sum())
            chosen = drawn[np.sort(np.unique(events[drawn], return_index=True)[1])[:CALLS]]
            path.write_text(
                header.replace("\tall\n", f"\t{path.stem}\n") + "".join(lines[row] for row in sorted(chosen))
            )
    return paths


def main() -> None:
    options = arguments(__doc__, rounds=3).parse_args()
    large, small = workload(options.work, 1_200_000), workload(options.work, 120_000)
    reference, out = ["-r", large / "ref.fa"], large / "merged.vcf"

    truth, calls = (first_records(large / f"study{number}.vcf", 120_000) for number in (0, 5))
    compare = {"svdb": Job([*SVDB, "compare", truth, calls, *reference, "-o", large / "bench"])}
    if shutil.which("truvari"):
        command = [
            "truvari",
            "bench",
            "-b",
            truth,
            "-c",
            calls,
            "-o",
            large / "truvari",
            "--pctseq",
            0,
            "--sizemin",
            20,
        ]
        compare["Truvari"] = Job(command, partial(shutil.rmtree, large / "truvari", ignore_errors=True), most_rounds=1)
    studies = sorted(large.glob("study*.vcf"))
    merge = {"svdb": Job([*SVDB, "merge", *studies, *reference, "-o", out]), **survivor(large)}
    cohort = {
        "svdb": Job(
            [*SVDB, "merge", *samples(small), "-r", small / "ref.fa", "-o", small / "cohort.vcf"], most_rounds=1
        )
    }

    rows = []
    for label, jobs in (
        ("compare, two sets of 120,000", compare),
        ("merge, eight studies, 1.2 million records", merge),
        (f"merge, {SAMPLES:,} files of {CALLS:,} records", cohort),
    ):
        in_turn(jobs, options.rounds)
        for name, job in jobs.items():
            rows.append(
                [
                    label,
                    name,
                    f"{job.seconds:.1f} s",
                    f"{job.seconds / jobs['svdb'].seconds:.1f}",
                    f"{job.peak_mib:,.0f} MiB",
                ]
            )
    print_table(["job", "tool", "time", "ratio to svdb", "peak memory"], rows)
    print(
        "Pair precision, recall and F1 of svdb's merge of the eight studies:",
        *pair_scores(by_line(out), large / "all.vcf"),
    )


if __name__ == "__main__":
    main()
