"""Deduplication of simulated insertions by svdb and by truvari collapse, both with their defaults.

python benchmarks/insertions.py [--rounds 5]
"""

import shutil

from dedup import by_collapse_id, by_line, indexed, pair_scores, workload
from measure import SVDB, Job, arguments, in_turn, print_table


def main() -> None:
    options = arguments(__doc__, rounds=5).parse_args()
    folder = workload(options.work, 24_000, insertions=True)
    vcf, out, kept, removed = (folder / f"{name}.vcf" for name in ("all", "svdb", "kept", "removed"))
    jobs = {"svdb": Job([*SVDB, "dedup", vcf, "-r", folder / "ref.fa", "-o", out])}
    if shutil.which("truvari"):
        jobs["Truvari"] = Job(["truvari", "collapse", "-i", indexed(vcf), "-o", kept, "-c", removed])
    in_turn(jobs, options.rounds)
    rows = [
        [
            name,
            f"{job.seconds:.2f} s",
            f"{job.seconds / jobs['Truvari'].seconds:.2f}" if "Truvari" in jobs else "",
            f"{job.peak_mib:,.0f} MiB",
            *pair_scores(by_line(out) if name == "svdb" else by_collapse_id(kept, removed), vcf),
        ]
        for name, job in jobs.items()
    ]
    print_table(["tool", "time", "ratio to Truvari", "peak memory", "precision", "recall", "pair F1"], rows)


if __name__ == "__main__":
    main()
