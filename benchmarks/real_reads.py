"""Calling from real reads, beside Delly, by the calls that PASS: false calls, and recall on edited references.

    python benchmarks/real_reads.py DATA [--seeds 101 102 103]

DATA is the folder of public data that the tests take as SVDB_TEST_DATA. It needs bwa, samtools, wgsim and delly.
"""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from edited_reference import CHROMOSOME, Edited, passing
from measure import SVDB, Job, arguments, print_table
from reads import shell

_TOOLS = ("svdb", "Delly")
_KINDS = ("DEL", "INS", "long INS")


def called(tool: str, bam: Path, reference: Path, folder: Path) -> Path:
    out = folder / f"{bam.stem}.{'bcf' if tool == 'Delly' else 'vcf'}"
    Job([*(["delly", "call", "-g"] if tool == "Delly" else [*SVDB, "call", "-r"]), reference, bam, "-o", out]).run()
    return out


def unedited(data: Path, work: Path, tools: Sequence[str]) -> None:
    """Delly takes only a file whose header names the reference's contigs, and no others."""
    work.mkdir(parents=True, exist_ok=True)
    shell(f"gzip -dc {data / CHROMOSOME} >{(reference := work / 'chr20.fa')} && samtools faidx {reference}")
    rows = []
    for source in sorted(data.glob("bam/*_chr20/*.bam")):
        bam = work / source.name
        shell(
            f"samtools view -h --no-PG {source} | sed 's/\\bchr20\\b/20/g' | awk '!/^@SQ/ || $2 == \"SN:20\"'"
            f" | samtools view -b -o {bam} && samtools index {bam}"
        )
        row = [source.stem]
        for tool in tools:
            calls = called(tool, bam if tool == "Delly" else source, reference, work)
            estimated = passing(calls, ["IMPRECISE"])
            exact = [f"{it.svtype} {it.start} ({it.length})" for it in passing(calls) if it not in estimated]
            row += [str(len(estimated)), ", ".join(exact) or "none"]
        rows.append(row)
    print_table(["file", *(f"{tool}, {kind}" for tool in tools for kind in ("imprecise", "exact"))], rows)


def edited(data: Path, work: Path, seeds: Sequence[int], tools: Sequence[str]) -> None:
    rows = []
    for title, long, heterozygous in (("real", False, False), ("half simulated", False, True), ("real", True, False)):
        for tool in tools:
            counts: Counter[str] = Counter()
            for seed in seeds:
                load = Edited(work / f"edited-{seed}{'-long' * long}", data, seed, long)
                counts += load.score(called(tool, load.sample(heterozygous=heterozygous), load.reference, load.folder))
            found = [
                f"{counts[f'{it} found']} of {counts[f'{it} made']}" if counts[f"{it} made"] else "-" for it in _KINDS
            ]
            typed = sum(counts[f"{kind} heterozygous"] for kind in _KINDS)
            rows.append([title, tool, *found, str(counts["false"]), str(typed)])
    print_table(["reads", "tool", "deletions", "insertions to 100", "longer insertions", "false", "called 0/1"], rows)


def main() -> None:
    parser = arguments(__doc__, rounds=1)
    parser.add_argument("data", type=lambda text: Path(text).absolute())
    parser.add_argument("--seeds", type=int, nargs="+", default=list(range(101, 111)))
    parser.add_argument("--tools", nargs="+", choices=_TOOLS, default=_TOOLS)
    given = parser.parse_args()
    unedited(given.data, given.work / "unedited", given.tools)
    edited(given.data, given.work, given.seeds, given.tools)


if __name__ == "__main__":
    main()
