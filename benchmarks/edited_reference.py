"""Known indels under real noise: real reads, mapped again to a reference that has been edited.

Bases that are added to the reference are a deletion in the reads, and bases that are taken out are an insertion.
It needs bwa, samtools and wgsim.
"""

import random
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pysam
from reads import add_simulated, map_reads, shell, write_fasta

READS = "bam/NA12878_chr20/platinum_50x.bam"
CHROMOSOME = "reference/GRCh37_chr20.fa.gz"
_COVERED = 10_000_000, 10_100_000
_REAL = {10_036_930: 20, 10_097_436: 36}  # the deletions that these reads have of their own
_SITES, _LONGEST, _LONGEST_SHORT = 20, 3_000, 100
_FRAGMENT = 319, 71


class Indel(NamedTuple):
    """An event in the edited reference's coordinates. `genotype` is that of a call, and is empty for the truth."""

    svtype: str
    start: int
    length: int
    genotype: str = ""

    @property
    def kind(self) -> str:
        return "long INS" if self.svtype == "INS" and self.length > _LONGEST_SHORT else self.svtype

    def is_like(self, other: "Indel") -> bool:
        """Near enough for a call from pairs, or for one that has slid along a repeat."""
        longer = max(self.length, other.length)
        near = abs(self.start - other.start) <= 100 + min(longer, 200)
        return self.svtype == other.svtype and near and abs(self.length - other.length) <= max(20, 0.3 * longer)


@dataclass(frozen=True)
class Edited:
    """Twelve deletions of 20 to 3,000 bases, and eight insertions of 20 to 100 or, if `long`, of 101 to 3,000.

    The reference reaches `flank` bases beyond the reads, so that it has other copies of their repeats.
    """

    folder: Path
    data: Path
    seed: int
    long: bool = False
    flank: int = 1_000_000

    @property
    def reference(self) -> Path:
        return self.folder / "ref.fa"

    def edit(self) -> tuple[str, list[Indel], list[Indel]]:
        """The edited sequence, the events that the edits make, and the reads' own. Half of the added pieces are random,
        and half are from elsewhere on the chromosome.
        """
        rng, (low, high) = random.Random(self.seed), _COVERED
        with pysam.FastaFile(str(self.data / CHROMOSOME)) as fasta:
            first, name = low - self.flank, fasta.references[0]
            text = fasta.fetch(name, first, high + self.flank).upper()
            spare = fasta.fetch(name, 40_000_000, 41_000_000).upper()
        step = (high - low - 4_000) // _SITES
        pieces, made, own, done, shift = [], [], [], 0, 0
        for slot, svtype in enumerate(rng.sample(["DEL"] * 12 + ["INS"] * 8, _SITES)):
            bounds = (20, _LONGEST) if svtype == "DEL" else (101, _LONGEST) if self.long else (20, _LONGEST_SHORT)
            length = round(bounds[0] * (bounds[1] / bounds[0]) ** rng.random())
            removed, begin = length * (svtype == "INS"), low + 1_000 + slot * step
            while True:
                at = rng.randrange(begin + 500, begin + step - 500 - removed)
                if not any(at - 300 < real < at + removed + 300 for real in _REAL) or removed > 1_500:
                    break
            copied = spare[(source := rng.randrange(len(spare) - length)) : source + length]
            added = "" if removed else rng.choice([copied, "".join(rng.choices("ACGT", k=length))])
            own += [
                Indel("DEL", it - first + shift, size) for it, size in _REAL.items() if done <= it - first < at - first
            ]
            made.append(Indel(svtype, at - first + shift, length))
            pieces += [text[done : at - first], added]
            done, shift = at - first + removed, shift + len(added) - removed
        own += [Indel("DEL", it - first + shift, size) for it, size in _REAL.items() if done <= it - first]
        return "".join([*pieces, text[done:]]), made, own

    def sample(self, *, heterozygous: bool = False) -> Path:
        """The real reads; or half of them, and as many simulated from the edited reference."""
        bam, (text, _, _) = self.folder / ("half.bam" if heterozygous else "real.bam"), self.edit()
        if not self.reference.exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            write_fasta(self.reference, [text])
            shell(f"samtools faidx {self.reference} && bwa index {self.reference}")
        if not bam.exists():
            pairs = write_pairs(self.data / READS, reads := bam.with_suffix(".fq"), 0.5 if heterozygous else 1)
            if heterozygous:
                covered = text[self.flank : len(text) - self.flank]
                write_fasta(donor := self.folder / "covered.fa", [covered])
                count = pairs * len(covered) // (_COVERED[1] - _COVERED[0])
                add_simulated(reads, donor, count, _FRAGMENT, f"-S {self.seed + 1} -e 0.005 -r 0")
            map_reads(self.reference, reads, bam)
        return bam

    def score(self, calls: Path) -> Counter[str]:
        """For each kind, the events `made`, `found` and `heterozygous`; and the `false` calls, with second ones."""
        (_, made, own), counts = self.edit(), Counter[str]()
        left = passing(calls)
        for event in (*made, *own):
            hit = min(filter(event.is_like, left), key=lambda it: abs(it.length - event.length), default=None)
            left = [it for it in left if it is not hit]
            if event in made:
                counts[f"{event.kind} made"] += 1
                counts[f"{event.kind} found"] += hit is not None
                counts[f"{event.kind} heterozygous"] += hit is not None and hit.genotype == "0/1"
        counts["false"] += len(left)
        return counts


def write_pairs(bam: Path, fastq: Path, share: float) -> int:
    """A share of a file's whole pairs, as they were sequenced, without duplicates. Returns their number."""
    texts: dict[str, dict[bool, str]] = {}
    with pysam.AlignmentFile(str(bam)) as file:
        for read in file:
            name = read.query_name or ""
            if not read.flag & 0xF00 and zlib.crc32(name.encode()) < share * 2**32:
                qualities = "".join(chr(33 + it) for it in read.get_forward_qualities() or ())
                texts.setdefault(name, {})[read.is_read2] = f"@{name}\n{read.get_forward_sequence()}\n+\n{qualities}\n"
    whole = [both[False] + both[True] for both in texts.values() if len(both) == 2]
    random.Random(0).shuffle(whole)
    fastq.write_text("".join(whole))
    return len(whole)


def passing(calls: Path, keys: Sequence[str] = ()) -> list[Indel]:
    """The records that PASS, and that have some INFO keys."""
    found = []
    with pysam.VariantFile(str(calls)) as file:
        for it in file:
            if list(it.filter) == ["PASS"] and all(key in it.info for key in keys):
                svtype, stated = it.info["SVTYPE"], it.info.get("SVLEN") if "SVLEN" in it.info else None
                stated = stated[0] if isinstance(stated, tuple) else stated
                length = abs(stated) if svtype == "INS" and stated else it.stop - it.pos
                found.append(Indel(svtype, it.pos, length, "/".join(map(str, it.samples[0]["GT"]))))
    return found
