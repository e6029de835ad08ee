"""Ingest of a long DGV table and a wide VCF, both simulated, at full size and at a quarter of it.

    python benchmarks/ingest.py [--rounds 2]

bcftools, if it is on PATH, reads the VCF for comparison.
"""

import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from dedup import workload
from measure import SVDB, Job, arguments, in_turn, print_table

CONTIGS, CONTIG_LENGTH = 12, 249_000_000  # within the reference of the large workload
SAMPLES = 2_500


def spans(rng: np.random.Generator, count: int) -> tuple[pl.Series, pl.Series]:
    start = np.sort(rng.integers(1, CONTIG_LENGTH, count))
    return pl.Series(start), pl.Series(start + np.exp(rng.uniform(np.log(50), np.log(100_000), count)).astype(int))


def write_dgv(path: Path, rows: int) -> None:
    """Supporting variants: each row is one sample's call, and about 15 share their coordinates."""
    rng = np.random.default_rng(1)
    with path.open("wb") as out:
        for contig in range(CONTIGS):
            count = rows // CONTIGS
            start, stop = spans(rng, count // 15)
            event = pl.Series(np.sort(rng.integers(0, len(start), count)))
            loss = pl.lit(event) % 4 > 0
            pl.select(
                variantaccession=pl.format("essv{}", pl.int_range(contig * count, (contig + 1) * count)),
                chr=contig + 1,
                start=start.gather(event),
                end=stop.gather(event),
                varianttype=pl.lit("CNV"),
                variantsubtype=pl.when(loss).then(pl.lit("deletion")).otherwise(pl.lit("duplication")),
                reference=pl.format("Simulated_study_{}", event % 70),
                pubmedid=None,
                method=pl.lit("Sequencing"),
                platform=pl.lit("Simulated platform"),
                mergedvariants=pl.format("esv{}", event),
                supportingvariants=None,
                mergedorsample=pl.lit("S"),
                frequency=None,
                samplesize=SAMPLES,
                observedgains=(~loss).cast(pl.Int8),
                observedlosses=loss.cast(pl.Int8),
                cohortdescription=pl.lit("Simulated samples from 26 populations"),
                genes=pl.format("GENE{},GENE{}", event, event + 1),
                samples=pl.format("SIM{}", pl.Series(rng.integers(0, SAMPLES, count))),
            ).write_csv(out, separator="\t", include_header=contig == 0)


def write_cohort(path: Path, records: int) -> None:
    """Phased genotypes. Most alleles are rare, and on average a record has 8% carriers."""
    rng = np.random.default_rng(1)
    cells = np.tile(np.frombuffer(b"\t0|0", np.uint8), SAMPLES)
    with path.open("wb") as out:
        out.write(b"##fileformat=VCFv4.2\n")
        out.writelines(b"##contig=<ID=chr%d>\n" % (contig + 1) for contig in range(CONTIGS))
        out.write(b'##INFO=<ID=END,Number=1,Type=Integer,Description="End">\n')
        out.write(b'##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">\n')
        out.write(b"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT")
        out.write(b"".join(b"\tSIM%d" % number for number in range(SAMPLES)) + b"\n")
        for contig in range(CONTIGS):
            for start, stop in zip(*spans(rng, records // CONTIGS), strict=True):
                cells[1::2] = ord("0") + (rng.random(2 * SAMPLES) < rng.beta(0.15, 3))
                out.write(
                    b"chr%d\t%d\t.\tN\t<DEL>\t.\tPASS\tEND=%d\tGT%b\n" % (contig + 1, start, stop, cells.tobytes())
                )


def main() -> None:
    options = arguments(__doc__, rounds=2).parse_args()
    work = options.work
    reference, db = workload(work, 1_200_000) / "ref.fa", work / "ingest.svdb"

    inputs: list[tuple[str, str, int, Callable[[Path, int], None]]] = [
        *((f"DGV, {rows:,} rows", "txt", rows, write_dgv) for rows in (1_675_000, 6_700_000)),
        *((f"VCF, {rows:,} records by {SAMPLES:,} samples", "vcf", rows, write_cohort) for rows in (25_000, 100_000)),
    ]
    rows = []
    for label, extension, size, write in inputs:
        path = work / f"ingest{size}.{extension}"
        if not path.exists():
            write(unfinished := path.with_suffix(".part"), size)
            unfinished.rename(path)
        clear = partial(shutil.rmtree, db, ignore_errors=True)
        jobs = {"svdb": Job([*SVDB, "ingest", path, "-r", reference, "--db", db], clear)}
        if extension == "vcf" and shutil.which("bcftools"):
            jobs["bcftools"] = Job(["bcftools", "view", path])
        in_turn(jobs, options.rounds)
        ours, theirs = jobs["svdb"], jobs.get("bcftools")
        peer = [theirs.with_spread, f"{ours.seconds / theirs.seconds:.2f}"] if theirs else ["", ""]
        rows.append(
            [label, f"{path.stat().st_size / 1e6:,.0f} MB", ours.with_spread, f"{ours.peak_mib:,.0f} MiB", *peer]
        )
    print_table(["input", "size", "time", "peak memory", "`bcftools view`", "ratio"], rows)


if __name__ == "__main__":
    main()
