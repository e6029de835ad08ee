"""Deduplication of simulated insertions by svdb and by truvari collapse, both with their defaults.

python benchmarks/insertions.py [--rounds 5]
"""

import shutil

from dedup import by_collapse_id, by_line, indexed, print_scores, workload
from measure import SVDB, Job, arguments, in_turn


def main() -> None:
    options = arguments(__doc__, rounds=5).parse_args()
    folder = workload(options.work, 24_000, insertions=True)
    vcf, out, kept, removed = (folder / f"{name}.vcf" for name in ("all", "svdb", "kept", "removed"))
    jobs = {"svdb": Job([*SVDB, "dedup", vcf, "-r", folder / "ref.fa", "-o", out])}
    if shutil.which("truvari"):
        jobs["Truvari"] = Job(["truvari", "collapse", "-i", indexed(vcf), "-o", kept, "-c", removed])
    in_turn(jobs, options.rounds)
    clusters = {"svdb": lambda: by_line(out), "Truvari": lambda: by_collapse_id(kept, removed)}
    print_scores(jobs, "Truvari", clusters, vcf)


if __name__ == "__main__":
    main()
