"""How cleanly real cohorts are merged, told without a truth.

    python benchmarks/merge_quality.py DATA

Each person keeps their passing, non-reference deletions, insertions and duplications of 50 to 100,000 bases on the
autosomes. docs/benchmarks.md defines the scores.
"""

import gzip
import re
import shutil
import subprocess
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from measure import SVDB, arguments, print_table

COHORTS = {"cutesv": "6 people, cuteSV", "manta": "63 people, Manta", "sniffles_trio_chr22": "a trio's chr22, Sniffles"}
TRUVARI_OPTIONS = ("--pctseq", "0.7", "--pctsize", "0.7", "--gt", "all", "--keep", "common", "--sizemax", "100000")
CHILDREN = {
    "HG00514": ("HG00512", "HG00513"),
    "HG00733": ("HG00731", "HG00732"),
    "NA19240": ("NA19239", "NA19238"),
    "HG005": ("HG006", "HG007"),
}


class Variant(NamedTuple):
    """A record, with the ALT copies of each person who has any."""

    place: int  # along the whole genome
    length: int
    svtype: str
    copies: dict[str, int]

    def has_the_length_of(self, other: "Variant", share: float) -> bool:
        return min(self.length, other.length) >= share * max(self.length, other.length)


def variant_of(cells: list[str], people: list[str]) -> Variant | None:
    chromosome = cells[0].removeprefix("chr")
    svtype, length = re.search("SVTYPE=(DEL|INS|DUP)", cells[7]), re.search(r"(?:^|;)SVLEN=-?(\d+)", cells[7])
    if not (chromosome.isdigit() and svtype and length):
        return None
    counts = (cell.split(":", 1)[0].count("1") for cell in cells[9:])
    copies = {person: count for person, count in zip(people, counts, strict=True) if count}
    return Variant(int(chromosome) * 10**10 + int(cells[1]), int(length[1]), svtype[1], copies)


def write_comparable(source: Path, target: Path) -> list[Variant]:
    """Of one person's calls with one type, place and length, only the first is kept."""
    kept: dict[tuple[int, int, str], Variant] = {}
    with gzip.open(source, "rt") as lines, target.open("w") as out:
        for line in lines:
            cells = line.rstrip("\n").split("\t")
            if cells[0] == "#CHROM":
                cells[9] = target.stem
            elif not line.startswith("#"):
                call = variant_of(cells, [target.stem])
                if call is None or not call.copies or cells[6] not in ("PASS", "."):
                    continue
                if call[:3] in kept or not 50 <= call.length <= 100_000:
                    continue
                kept[call.place, call.length, call.svtype] = call
            print(*cells, sep="\t", file=out)
    return list(kept.values())


def read_merged(path: Path) -> list[Variant]:
    header, *rows = (line.split("\t") for line in path.read_text().splitlines() if not line.startswith("##"))
    return sorted(filter(None, (variant_of(row, header[9:]) for row in rows)), key=lambda it: it.place)


def lost(calls: list[Variant], carried: list[Variant]) -> int:
    """At each locus, the calls beyond the records that the person carries."""
    surplus, locus, last = Counter[int](), 0, 0
    for place, change in sorted([(it.place, 1) for it in calls] + [(it.place, -1) for it in carried]):
        locus += place - last > 2_000
        surplus[locus] += change
        last = place
    return (+surplus).total()


def misfits(calls: list[Variant], carried: list[Variant]) -> int:
    places, count = [it.place for it in carried], 0
    for call in calls:
        is_loss = call.svtype == "DEL"
        reach = 500 if is_loss else 500 + call.length
        near = carried[bisect_left(places, call.place - reach) : bisect_right(places, call.place + reach)]
        count += not any((it.svtype == "DEL") == is_loss and it.has_the_length_of(call, 0.7) for it in near)
    return count


def twins(merged: list[Variant]) -> int:
    def following(row: int) -> Iterator[Variant]:
        later = (merged[other] for other in range(row + 1, len(merged)))
        return takewhile(lambda it: it.place - merged[row].place <= 200, later)

    return sum(
        one.svtype == other.svtype and one.has_the_length_of(other, 0.9) and one.copies.keys().isdisjoint(other.copies)
        for row, one in enumerate(merged)
        for other in following(row)
    )


def mendelian_errors(merged: list[Variant], people: set[str]) -> str:
    is_error = []
    for child, parents in CHILDREN.items():
        for record in merged if people >= {child, *parents} else ():
            own, theirs = record.copies.get(child, 0), [record.copies.get(it, 0) for it in parents]
            if own or any(theirs):
                is_error.append(not theirs.count(2) <= own <= 2 - theirs.count(0))
    return f"{sum(is_error) / len(is_error):.1%}" if is_error else ""


def merged_by_svdb(files: Sequence[Path], output: Path) -> None:
    command = [*SVDB, "merge", *map(str, files), "--no-reference", "--criterion", "adaptive", "-o", str(output)]
    subprocess.run(command, check=True, capture_output=True)


def merged_by_truvari(files: Sequence[Path], output: Path) -> None:
    """bcftools puts the people side by side, and collapse merges the records."""

    def run(*words: object) -> None:
        subprocess.run(list(map(str, words)), check=True, capture_output=True)

    for path in files:
        run("bcftools", "sort", "-Oz", "-o", f"{path}.gz", path)
        run("tabix", "-f", f"{path}.gz")
    pasted, removed = output.with_suffix(".pasted.vcf.gz"), output.with_suffix(".removed.vcf")
    run("bcftools", "merge", "-m", "none", "-Oz", "-o", pasted, *(f"{path}.gz" for path in files))
    run("tabix", "-f", pasted)
    run("truvari", "collapse", "-i", pasted, "-o", output, "-c", removed, *TRUVARI_OPTIONS)


def scores(folder: Path, work: Path, merge: Callable[[Sequence[Path], Path], None]) -> list[str]:
    work.mkdir(parents=True, exist_ok=True)
    files = {path: work / f"{path.name.partition('.')[0]}.vcf" for path in sorted(folder.glob("*.vcf.gz"))}
    calls = {target.stem: write_comparable(source, target) for source, target in files.items()}
    output = work.with_suffix(".vcf")
    merge(list(files.values()), output)

    merged = read_merged(output)
    carried = {person: [it for it in merged if person in it.copies] for person in calls}
    totals = (sum(score(calls[person], carried[person]) for person in calls) for score in (lost, misfits))
    return [*(f"{count:,}" for count in (*totals, twins(merged))), mendelian_errors(merged, set(calls))]


def main() -> None:
    parser = arguments(__doc__, rounds=1)
    parser.add_argument("data", type=Path)
    options = parser.parse_args()
    tools = {"svdb `adaptive`": merged_by_svdb}
    if shutil.which("truvari"):
        tools["Truvari"] = merged_by_truvari
    rows = [
        [title, tool, *scores(options.data / "cohorts" / name, options.work / "merges" / name, merge)]
        for name, title in COHORTS.items()
        for tool, merge in tools.items()
    ]
    print_table(["cohort", "tool", "lost", "misfits", "twins", "Mendelian errors"], rows)


if __name__ == "__main__":
    main()
