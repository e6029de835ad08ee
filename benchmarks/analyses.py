"""compare beside truvari bench, on simulated data.

    python benchmarks/analyses.py [--rounds 3]

Truvari is left out if it is not on PATH.
"""

import shutil
from functools import partial
from itertools import islice
from pathlib import Path

from dedup import data_lines, indexed, workload
from measure import SVDB, Job, arguments, in_turn, print_table


def header_of(vcf: Path) -> str:
    with vcf.open() as lines:
        return "".join(line for line in islice(lines, 100) if line.startswith("#"))


def first_records(vcf: Path, count: int) -> Path:
    """An indexed copy of a study's first records."""
    cut = vcf.with_name(f"first_{vcf.name}")
    cut.write_text(header_of(vcf) + "".join(islice(data_lines(vcf), count)))
    return indexed(cut)


def main() -> None:
    options = arguments(__doc__, rounds=3).parse_args()
    large = workload(options.work, 1_200_000)
    reference = ["-r", large / "ref.fa"]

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
    in_turn(compare, options.rounds)
    rows = [
        [name, job.with_spread, f"{job.seconds / compare['svdb'].seconds:.1f}", f"{job.peak_mib:,.0f} MiB"]
        for name, job in compare.items()
    ]
    print_table(["compare", "time", "ratio to svdb", "peak memory"], rows)


if __name__ == "__main__":
    main()
