"""Write a seeded, simulated cohort: one VCF for each sample, as a long-read caller gives them.

    cohort_workload.py OUT --samples 200 --calls 2000 --megabases 240

OUT gets ref.fa and samples/S0000.vcf, and so on. A record's ID is ev<event>_s<sample>.
Allele frequencies fall off as 1/f, so a few events are in nearly everyone and most are rare.
Each sample misplaces breakpoints and misreads inserted bases by itself, so a common event has
about as many different spellings as carriers. Half of the events are spelled-out insertions.
The defaults have a human genome's density: about 25,000 calls in 3 Gb. Needs only numpy.
"""

import argparse
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from workload import BASES, CONTIGS, HEADER, WIDTH, Bases, plant_events, write_contig

SHIFT_ERROR = 2  # standard deviation of a breakpoint
BASE_ERROR = 0.01
FORMATS = "".join(
    f'##FORMAT=<ID={key},Number=1,Type=Integer,Description="{meaning}">\n'
    for key, meaning in (("GQ", "Genotype quality"), ("DR", "Reference reads"), ("DV", "Variant reads"))
)


def frequencies(rng: Generator, count: int, samples: int) -> NDArray[np.float64]:
    return np.exp(rng.uniform(np.log(0.5 / samples), 0, count))


def report(rng: Generator, seq: Bases, left: int, length: int, room: int, novel: Bases | None) -> tuple[int, str, str]:
    """One sample's POS, ALT and INFO for an event. `novel` is None for a deletion."""
    placed = left + int(rng.integers(0, room + 1))
    pos, change = np.rint(rng.normal(0, SHIFT_ERROR, 2)).astype(int).tolist()
    pos += placed
    if novel is None:
        last = placed + length + change
        return pos, "<DEL>", f"END={last};SVTYPE=DEL;SVLEN={pos - last}"
    bases = (seq[placed : placed + length] if room else novel).copy()
    wrong = rng.random(len(bases)) < BASE_ERROR
    bases[wrong] = BASES[rng.integers(0, 4, wrong.sum())]
    bases = bases[~wrong | (rng.random(len(bases)) < 0.5)]
    return pos, chr(seq[pos - 1]) + bases.tobytes().decode(), f"END={pos};SVTYPE=INS;SVLEN={len(bases)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("out", type=Path)
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--calls", type=int, default=2000, help="about this many in each sample")
    parser.add_argument("--megabases", type=int, default=240)
    parser.add_argument("--contigs", type=int, default=CONTIGS, help="1 gives the cohort's chromosome 1")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()

    rng = np.random.default_rng(args.seed)
    size = args.megabases * 1_000_000 // args.contigs // WIDTH * WIDTH
    carried = (1 - (1 - frequencies(rng, 100_000, args.samples)) ** 2).mean()
    events = round(args.calls / carried / args.contigs)
    contigs = "".join(f"##contig=<ID=chr{c + 1},length={size}>\n" for c in range(args.contigs))
    (args.out / "samples").mkdir(parents=True, exist_ok=True)
    paths = [args.out / "samples" / f"S{s:04}.vcf" for s in range(args.samples)]
    for path in paths:
        path.write_text(HEADER.format(contigs=contigs + FORMATS, sample=path.stem))

    with (args.out / "ref.fa").open("wb") as fasta:
        for c in range(args.contigs):
            seq = BASES[rng.integers(0, 4, size, np.uint8)]
            left, length, room = (column.tolist() for column in plant_events(rng, seq, events))
            write_contig(fasta, f"chr{c + 1}", seq)
            frequency = frequencies(rng, events, args.samples)
            novel = [BASES[rng.integers(0, 4, min(n, 3000))] if rng.random() < 0.5 else None for n in length]
            for s, path in enumerate(paths):
                copies = rng.binomial(2, frequency)
                rows = [
                    (*report(rng, seq, left[ev], length[ev], room[ev], novel[ev]), ev)
                    for ev in np.flatnonzero(copies).tolist()
                ]
                with path.open("a") as vcf:
                    for pos, alt, info, ev in sorted(rows):
                        reads = int(rng.binomial(30, 0.49 * copies[ev]))
                        sample = f"{('0/1', '1/1')[copies[ev] - 1]}:{rng.integers(20, 61)}:{30 - reads}:{reads}"
                        vcf.write(
                            f"chr{c + 1}\t{pos}\tev{ev + c * events}_s{s}\t{chr(seq[pos - 1])}\t{alt}\t"
                            f".\tPASS\t{info}\tGT:GQ:DR:DV\t{sample}\n"
                        )


if __name__ == "__main__":
    main()
