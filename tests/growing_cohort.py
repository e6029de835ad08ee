"""A simulated cohort with common variants, noisy calls and crowded loci, whose samples come one by one."""

import random

from brute import repetitive
from helpers import fasta, vcf

_SPACING = 2_600  # between loci: most are out of each other's reach


class GrowingCohort:
    """`sample(name)` writes one more VCF. With `mess`, that share of the calls is odd in some way.

    Unless it is `crowded`, each locus has one variant.
    """

    def __init__(self, seed, loci=10, mess=0.05, crowded=True):
        self._rng, self._mess, self._crowded = random.Random(seed), mess, crowded
        self._contigs = {name: self._sequence(loci // 2) for name in ("chr1", "chr2")}
        self.reference = fasta(self._contigs)
        self._variants = [
            variant for chrom in self._contigs for locus in range(loci // 2) for variant in self._locus(chrom, locus)
        ]

    def _sequence(self, loci):
        spacers = ("".join(self._rng.choices("ACGT", k=_SPACING - 300)) for _ in range(loci + 1))
        return "".join(spacer + repetitive(self._rng, 300).upper()[:300].ljust(300, "A") for spacer in spacers)

    def _locus(self, chrom, number):
        """One variant, or two that are close: chrom, start, length, type, sequence and frequency."""
        rng = self._rng
        start, length = (number + 1) * _SPACING - rng.randrange(100, 280), rng.randrange(55, 120)
        kind = rng.choice(["DEL", "DEL", "INS", "INS", "DUP", "INV"])
        for _ in range(rng.choice([1, 1, 2]) if self._crowded else 1):
            copy = self._contigs[chrom][start : start + length]
            sequence = rng.choice([copy, "".join(rng.choices("ACGT", k=length))])
            yield chrom, start, length, kind, sequence, rng.choice([0.95, 0.9, 0.3])
            start, length = start + rng.choice([0, 14, 40, 110]), length + rng.choice([0, 12, 60, 150])

    def sample(self, name):
        present = [variant for *variant, frequency in self._variants if self._rng.random() < frequency]
        calls = [self._call(f"{name}_{number}", *variant) for number, variant in enumerate(present)]
        return vcf(f"{name}.vcf", *calls, samples=[name])

    def _call(self, name, chrom, start, length, kind, sequence):
        rng, text = self._rng, self._contigs[chrom]
        oddity = rng.choice(["far", "far", "far", "vague", "failed", "absent", "spelling"])
        if rng.random() > self._mess:
            oddity = None
        if oddity == "far" or rng.random() < 0.6:
            spread = 25 if oddity == "far" else 1.2
            start, length = start + round(rng.gauss(0, spread)), max(50, length + round(rng.gauss(0, spread)))
        alt, info = f"<{kind}>", f"END={start + length}"
        if kind == "INS":
            bases = (rng.choice("ACGT") if rng.random() < 0.005 else base for base in sequence)
            alt, info = text[start - 1] + "".join(bases), "SVTYPE=INS"
        if oddity == "spelling" and kind == "INS":
            alt, info = "<INS>", rng.choice([f"SVLEN={length}", "SVTYPE=INS"])
        elif oddity == "spelling":
            spellings = [(f"N[{chrom}:{start + length + 1}[", "SVTYPE=BND"), ("<CN3>", info), ("<CNV>", info)]
            spellings.append(("<BND>", f"SVTYPE=BND;CHR2={chrom};POS2={start + length}"))
            alt, info = rng.choice(spellings)
        if oddity == "vague":
            info += ";IMPRECISE;CIPOS=-30,30"
        verdict = "LowQual" if oddity == "failed" else "PASS"
        genotype = "0/0" if oddity == "absent" else rng.choice(["0/1", "1/1"])
        return f"{chrom} {start} {name} {text[start - 1]} {alt} . {verdict} {info} GT {genotype}"
