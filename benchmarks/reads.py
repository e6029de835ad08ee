"""Simulated reads over planted indels, in a stretch of a real chromosome. Needs wgsim, bwa and samtools."""

import random
import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pysam

CLASSES = ((20, 49), (50, 99), (100, 249), (250, 999), (1000, 2000))
READ_LENGTH, FRAGMENT = 100, 312
LIBRARIES = {
    "sd15": [(1.0, FRAGMENT, 15)],
    "sd50": [(1.0, FRAGMENT, 50)],
    "skewed": [(0.75, 400, 15), (0.1, 330, 35), (0.1, 230, 45), (0.05, 150, 20)],
    "humped": [(0.6, 450, 25), (0.4, 270, 20)],
}
"""Mixtures of normal distributions, each part with its share, its mean and its standard deviation."""
_SLOT = 4_500  # bases for each site
_FLANK = 600  # kept free at either end of a slot
_POOLED_SAMPLES = 8


class Planted(NamedTuple):
    """A deletion of [start, stop), or an insertion of `bases`. Two that overlap share a `site`."""

    site: int
    start: int
    stop: int
    bases: str
    copies: tuple[int, ...]  # the haplotypes that have it


@dataclass(frozen=True)
class Workload:
    """One reference, one set of variants, and the read sets made from them. Files are made when first asked for."""

    work: Path
    chromosome: Path
    seed: int
    size: int = 2_000_000
    error_rate: float = 0.01

    @property
    def folder(self) -> Path:
        return self.work / f"reads-{self.size}-{self.seed}-{self.error_rate}"

    @property
    def reference(self) -> Path:
        return self.folder / "ref.fa"

    @property
    def truth(self) -> Path:
        return self.folder / "truth.vcf"

    def plant(self) -> tuple[str, list[Planted]]:
        """The sequence and its variants. Each seed takes another stretch."""
        with pysam.FastaFile(str(self.chromosome)) as fasta:
            whole = fasta.fetch(fasta.references[0]).upper().replace("N", "")
        first = self.seed * 5_000_000 % (len(whole) - self.size)
        sequence = whole[first : first + self.size]
        variants = list(_variants(random.Random(self.seed), sequence))
        if not self.truth.exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            write_fasta(self.reference, [sequence])
            shell(f"samtools faidx {self.reference} && bwa index {self.reference}")
            self.truth.write_text(_vcf(sequence, variants))
        return sequence, variants

    def sample(self, library: str) -> Path:
        """The donor at 30x."""
        path = self.folder / f"{library}.bam"
        if not path.exists():
            self._sequence(path, *self.plant(), 30, library, 0)
        return path

    def pool(self, library: str) -> list[Path]:
        """Eight samples at 4x. Each haplotype of each is, site by site, one of the donor's two."""
        paths = [self.folder / f"pool{number}-{library}.bam" for number in range(1, _POOLED_SAMPLES + 1)]
        for number, path in enumerate(paths, 1):
            if not path.exists():
                sequence, variants = self.plant()
                rng = random.Random(f"{self.seed} {number}")
                drawn = {it.site: (rng.randrange(2), rng.randrange(2)) for it in variants}
                own = [
                    it._replace(copies=tuple(h for h in (0, 1) if drawn[it.site][h] in it.copies)) for it in variants
                ]
                self._sequence(path, sequence, own, 4, library, number)
        return paths

    def _sequence(
        self, path: Path, sequence: str, variants: Sequence[Planted], depth: int, library: str, number: int
    ) -> None:
        """wgsim adds SNPs and small indels, one in 1,000 bases, and the sequencing errors."""
        donor, reads = path.with_suffix(".fa"), path.with_suffix(".fq")
        write_fasta(donor, [_haplotype(sequence, variants, copy) for copy in (0, 1)])
        reads.unlink(missing_ok=True)
        for part, (share, *fragment) in enumerate(LIBRARIES[library]):
            pairs, seed = (
                int(share * depth * self.size / (2 * READ_LENGTH)),
                100 * self.seed + number + 1 + 10**6 * part,
            )
            add_simulated(reads, donor, pairs, fragment, f"-S {seed} -e {self.error_rate} -r 0.001 -h")
        map_reads(self.reference, reads, path)
        donor.unlink()


def add_simulated(reads: Path, donor: Path, pairs: int, fragment: Sequence[int], options: str) -> None:
    """Append pairs to a FASTQ file, each read before its mate."""
    size, first, second = f"-1 {READ_LENGTH} -2 {READ_LENGTH}", f"{reads}.1", f"{reads}.2"
    shell(
        f"wgsim {options} -N {pairs} {size} -d {fragment[0]} -s {fragment[1]} {donor} {first} {second} >/dev/null"
        f" && paste <(paste - - - - <{first}) <(paste - - - - <{second}) | tr '\\t' '\\n' >>{reads}"
        f" && rm {first} {second}"
    )


def map_reads(reference: Path, reads: Path, bam: Path) -> None:
    """Map such a file with bwa mem, and delete it."""
    shell(
        f"bwa mem -p -t 2 -K 10000000 -R '@RG\\tID:{bam.stem}\\tSM:{bam.stem}' {reference} {reads}"
        f" | samtools sort -o {bam}.part -O bam && mv {bam}.part {bam} && samtools index {bam} && rm {reads}"
    )


def _variants(rng: random.Random, sequence: str) -> Iterator[Planted]:
    """In ten sites: an insertion, two overlapping deletions, three deletions in repeats, and five anywhere.

    One insertion in three is a tandem copy. The others are random.
    """
    letters = np.frombuffer(sequence.encode(), np.uint8)
    for site, slot in enumerate(range(_SLOT, len(sequence) - 2 * _SLOT, _SLOT)):
        low, high = slot + _FLANK, slot + _SLOT - _FLANK
        copies = rng.choice([(0,), (1,), (0, 1), (0, 1)])
        if site % 10 == 0:
            at = rng.randrange(low, high)
            bases = "".join(rng.choices("ACGT", k=rng.randint(20, 99)))
            yield Planted(site, at, at, sequence[at : at + len(bases)] if site % 30 == 0 else bases, copies)
        elif site % 10 == 1:
            first, second = (round(105 * (1500 / 105) ** rng.random()) for _ in range(2))
            offset = rng.randrange(first)
            yield Planted(site, low, low + first, "", (0,))
            yield Planted(site, low + offset, low + offset + second, "", (1,))
        else:
            shortest, longest = rng.choice(CLASSES)
            length = rng.randint(shortest, longest)
            start = rng.randrange(low, high - length)
            if site % 10 < 5:
                start, length = _most_repeated(letters[low:high], shortest, longest)
                start += low
            yield Planted(site, start, start + length, "", copies)


def _most_repeated(letters: np.ndarray, shortest: int, longest: int) -> tuple[int, int]:
    """The start and length of the deletion that slides furthest."""
    best = (-1, 0, 0)
    for length in range(shortest, longest + 1):
        breaks = np.flatnonzero(np.concatenate([[True], letters[:-length] != letters[length:], [True]]))
        widest = int(np.diff(breaks).argmax())
        best = max(best, (int(breaks[widest + 1] - breaks[widest]), int(breaks[widest]), length))
    return best[1:]


def _haplotype(sequence: str, variants: Sequence[Planted], copy: int) -> str:
    pieces, done = [], 0
    for variant in variants:
        if copy in variant.copies:
            pieces += [sequence[done : variant.start], variant.bases]
            done = variant.stop
    return "".join([*pieces, sequence[done:]])


def _vcf(sequence: str, variants: Sequence[Planted]) -> str:
    lines = [
        "##fileformat=VCFv4.3",
        f"##contig=<ID=sim0,length={len(sequence)}>",
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
        "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tdonor",
    ]
    for number, (site, start, stop, bases, copies) in enumerate(variants):
        ref = sequence[start - 1 : stop]
        genotype = "1/1" if len(copies) == 2 else "0/1"
        lines.append(f"sim0\t{start}\tsite{site}.{number}\t{ref}\t{ref[0]}{bases}\t.\tPASS\t.\tGT\t{genotype}")
    return "\n".join(lines) + "\n"


def write_fasta(path: Path, sequences: Sequence[str]) -> None:
    with path.open("w") as file:
        for number, text in enumerate(sequences):
            file.write(f">sim{number}\n" + "".join(f"{text[at : at + 60]}\n" for at in range(0, len(text), 60)))


def shell(command: str) -> None:
    done = subprocess.run(["bash", "-o", "pipefail", "-c", command], capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"{command} failed:\n{done.stderr}")
