"""Score a matching rule on real call sets, which lie in the folder matching/ of SVDB_TEST_DATA.

    real_calls.py REF.fa svdb [OPTION...]       options for `svdb compare`
    real_calls.py REF.fa truvari [OPTION...]    options for `truvari bench`; needs bgzip and tabix too

REF.fa is GRCh37 with its .fai. Only records on its contigs count. It prints one JSON object:

    matches         one-to-one matches between two call sets of one person, or of a child and a parent: more is better
    chance          the same after the calls are displaced, as the mean of four offsets: fewer is better
    two_alleles     matches between one person's two haplotypes that differ by a tenth in length: fewer is better
    same_haplotype  matches between neighbouring records of one haplotype: fewer is better
"""

import gzip
import json
import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

DATA = Path(os.environ.get("SVDB_TEST_DATA", "."), "matching")
OFFSETS = (2_000, -5_000, 20_000, -100_000)
TRUTHS = {
    "HG002.dipcall": ["HG002.assembly", "HG002.manta", "HG002.delly", "HG002.surveyor"],
    "HG002.tandem_repeats": ["HG002.assembly"],
    "HG00512.cutesv": ["HG00512.sniffles", "HG00512.manta", "HG00512.delly", "HG00512.smoove", "HG00512.dragen"],
    "HG00514.smrtsv": ["HG00512.sniffles", "HG00513.cutesv", "HG00514.manta"],
    "HG00733.smrtsv": ["HG00733.delly"],
    "NA19240.smrtsv": ["NA19240.dragen", "NA19240.smoove"],
    "NA19240.nstd152": ["NA19240.manta"],
    "NA12878.dgv_lr": ["NA12878.manta", "NA12878.delly"],
    "NA12878.svclassify": ["NA12878.manta"],
}
TWO_ALLELES = [(f"{who}.dipcall.hap1_only", f"{who}.dipcall.hap2_only") for who in ("HG002", "HG007")]
SAME_HAPLOTYPE = [
    (f"{h}_odd", f"{h}_even") for h in ("HG002.assembly.hap1", "HG002.assembly.hap2", "CHM13.dipcall.hap1")
]


Matches = list[tuple[str, str]]


def lines_of(path: Path) -> list[str]:
    return gzip.decompress(path.read_bytes()).decode().splitlines()


def value(info: str, key: str) -> str:
    return str(re.findall(rf"(?:^|;){key}=([^;]*)", info)[0])


def length(info: str) -> int:
    return abs(int(value(info, "SVLEN")))


def displaced(row: list[str], offset: int, size: int) -> list[str] | None:
    """The record at another place, or None if it would leave the contig or could still overlap itself."""
    chrom, given, name, _, alt, qual, passed, info, *rest = row
    pos, end, kind = int(given) + offset, int(value(info, "END")) + offset, value(info, "SVTYPE")
    if pos < 1 or end >= size or 2 * length(info) >= abs(offset):
        return None
    spelled = kind == "INS" and alt[0] != "<"
    info = re.sub(r";END=\d+", f";END={pos if spelled else end}", info)
    return [chrom, str(pos), name, "N", "N" + alt[1:] if spelled else f"<{kind}>", qual, passed, info, *rest]


def prepared(folder: Path, name: str, sizes: dict[str, int], offset: int = 0) -> Path:
    lines = lines_of(DATA / f"{name}.vcf.gz")
    rows = [row for line in lines if (row := line.split("\t"))[0] in sizes]
    rows = [moved for row in rows if (moved := displaced(row, offset, sizes[row[0]]))] if offset else rows
    path = folder / f"{name}_{offset}.vcf"
    path.write_text("\n".join([*(line for line in lines if line[0] == "#"), *map("\t".join, rows), ""]))
    return path


def matched(folder: Path, key: str) -> Matches:
    """The INFO of the truth record and of the call, for each match in an output folder."""
    sides = []
    for name in ("tp-base", "tp-comp"):
        infos = [line.split("\t")[7] for line in lines_of(folder / f"{name}.vcf.gz") if line[0] != "#"]
        sides.append({value(info, key): info for info in infos})
    return [(info, sides[1][match]) for match, info in sides[0].items()]


def run(*command: object) -> None:
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)


def by_svdb(program: str, options: list[str], reference: str, truth: Path, calls: list[Path]) -> list[Matches]:
    out = truth.parent / "out"
    run(program, "compare", truth, *calls, "-r", reference, "-o", out, *options)
    return [matched(out / path.stem if len(calls) > 1 else out, "MATCH_ID") for path in calls]


def by_truvari(program: str, options: list[str], reference: str, truth: Path, calls: list[Path]) -> list[Matches]:
    for path in (truth, *calls):
        run("bgzip", path)
        run("tabix", f"{path}.gz")
    for path in calls:
        run(program, "bench", "-b", f"{truth}.gz", "-c", f"{path}.gz", "-f", reference, "-o", f"{path}.out", *options)
    return [matched(Path(f"{path}.out"), "MatchId") for path in calls]


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    reference, program, *options = sys.argv[1:]
    sizes = {name: int(size) for name, size, *_ in map(str.split, Path(f"{reference}.fai").read_text().splitlines())}
    compare = by_truvari if Path(program).name == "truvari" else by_svdb

    def score(job: tuple[str, str, list[str]]) -> Counter[str]:
        measure, truth, names = job
        sets = [(name, offset) for name in names for offset in (0, *(OFFSETS if measure == "matches" else ()))]
        counts = Counter[str]()
        with tempfile.TemporaryDirectory() as scratch:
            files = [prepared(Path(scratch), name, sizes, offset) for name, offset in [(truth, 0), *sets]]
            for (_, offset), pairs in zip(sets, compare(program, options, reference, files[0], files[1:]), strict=True):
                for pair in pairs:
                    shorter, longer = sorted(map(length, pair))
                    if offset:
                        counts["chance"] += 1
                    elif measure == "matches":
                        counts.update([measure, value(pair[0], "SVTYPE")])
                    elif measure == "same_haplotype" or shorter <= 0.9 * longer:
                        counts[measure] += 1
        return counts

    jobs = [("matches", truth, names) for truth, names in TRUTHS.items()]
    jobs += [("two_alleles", one, [other]) for one, other in TWO_ALLELES]
    jobs += [("same_haplotype", one, [other]) for one, other in SAME_HAPLOTYPE]
    total = sum(ThreadPoolExecutor(2).map(score, jobs), Counter[str]())
    print(
        json.dumps(
            {key: total[key] for key in ("matches", "DEL", "INS", "DUP", "two_alleles", "same_haplotype")}
            | {"chance": total["chance"] / len(OFFSETS)}
        )
    )


if __name__ == "__main__":
    main()
