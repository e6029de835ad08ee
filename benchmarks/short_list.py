"""One real genome against 63: a plain annotate, one with every option, and the tool SVDB of PyPI.

    python benchmarks/short_list.py DATA [--peer PATH_OF_THE_OTHER_SVDB]

The other tool's command has the same name as ours, so install it in an environment of its own.
"""

import subprocess
from pathlib import Path

import laboratory
from measure import SVDB, Job, arguments, in_turn, print_table

EVERY_OPTION = [
    *("--leave-out", "family", "--inheritance", "--per-source"),
    *("--cover", 0.05, "--copy", "lab:QUAL", "--key", "Obs=lab_OCC"),
]
RARE = ["--max-frq", 0.01]


def main() -> None:
    parser = arguments(__doc__, rounds=3)
    parser.add_argument("data", type=lambda text: Path(text).absolute())
    parser.add_argument("--peer", type=Path)
    options = parser.parse_args()
    work, genomes = options.work / "laboratory", laboratory.genomes(options.data)
    query = options.data / f"cohorts/manta/{laboratory.PROBAND}.vcf.gz"

    full, plain = laboratory.build(options.data, work), work / "plain.svdb"
    if not plain.exists():
        merge = ["dedup", *genomes, "--cohort", "lab", "--no-reference", "--criterion", "adaptive", "--sparse"]
        subprocess.run([*SVDB, *map(str, merge), "--db", plain], check=True)

    annotate = [*SVDB, "annotate", query, "--db"]
    jobs = {
        "plain": Job([*annotate, plain, "--criterion", "adaptive", "-o", work / "plain.vcf"]),
        "every option": Job([*annotate, full, *EVERY_OPTION, *RARE, "-o", work / "rare.vcf"]),
        "the same, as a spreadsheet": Job([*annotate, full, *EVERY_OPTION, *RARE, "-o", work / "rare.xlsx"]),
        "every option but `--max-frq`": Job([*annotate, full, *EVERY_OPTION, "-o", work / "all.vcf"]),
    }
    if options.peer:
        if not (work / "peer.db").exists():
            subprocess.run([options.peer, "--build", "--files", *genomes, "--prefix", work / "peer"], check=True)
        jobs["SVDB `--query --sqdb`"] = Job([options.peer, "--query", "--query_vcf", query, "--sqdb", work / "peer.db"])
    in_turn(jobs, options.rounds)

    rows = [
        [name, job.with_spread, f"{job.seconds / jobs['plain'].seconds:.2f}", f"{job.peak_mib:,.0f} MiB"]
        for name, job in jobs.items()
    ]
    print_table(["annotate", "time", "ratio to plain", "peak memory"], rows)


if __name__ == "__main__":
    main()
