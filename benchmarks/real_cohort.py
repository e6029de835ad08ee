"""The merge of a real cohort, one VCF for each person, beside SURVIVOR's.

    python benchmarks/real_cohort.py FOLDER [--rounds 5]

FOLDER has the plain VCFs. They are merged without a reference.
"""

import shutil
from pathlib import Path

from measure import SVDB, Job, arguments, in_turn, print_table


def main() -> None:
    parser = arguments(__doc__, rounds=5)
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    paths = sorted(options.folder.glob("*.vcf"))
    options.work.mkdir(parents=True, exist_ok=True)
    listing, merged = options.work / "people.txt", options.work / "people.vcf"
    listing.write_text("".join(f"{path}\n" for path in paths))

    merge = [*SVDB, "merge", *paths, "--no-reference", "-o", merged]
    jobs = {"svdb": Job(merge), "svdb `adaptive`": Job([*merge, "--criterion", "adaptive"])}
    if shutil.which("SURVIVOR"):
        jobs["SURVIVOR"] = Job(["SURVIVOR", "merge", listing, 500, 1, 1, 0, 0, 20, merged])
    in_turn(jobs, options.rounds)

    peer = jobs.get("SURVIVOR")
    rows = [
        [name, job.with_spread, f"{job.seconds / peer.seconds:.2f}" if peer else "", f"{job.peak_mib:,.0f} MiB"]
        for name, job in jobs.items()
    ]
    print_table(["tool", "time", "ratio to SURVIVOR", "peak memory"], rows)


if __name__ == "__main__":
    main()
