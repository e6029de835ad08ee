"""Calls as VCF 4.3."""

from collections.abc import Iterator
from math import log
from typing import Any

import numpy as np
import polars as pl

from svdb.calling.belief import FILTERS, Belief
from svdb.calling.reads.scan import Evidence
from svdb.calling.support import Support
from svdb.formats.vcf.header import FIXED_COLUMNS, SOURCE_LINE, SV_KEYS, Declaration, declaration_line
from svdb.formats.vcf.index import write_index
from svdb.formats.writers.targets import Target, is_device, open_sink
from svdb.version import __version__

_DECLARATIONS = {
    **{("FILTER", name): Declaration(description=text) for name, text in FILTERS.items()},
    ("ALT", "DEL"): Declaration(description="Deletion"),
    ("ALT", "INS"): Declaration(description="Insertion"),
    **{("INFO", key): declared for key, declared in SV_KEYS.items()},
    ("INFO", "IMPRECISE"): Declaration("0", "Flag", "The breakpoints are estimated from pairs"),
    ("INFO", "SUBCLONAL"): Declaration("0", "Flag", "In each carrier, nearer a tenth of the reads have it than half"),
    ("INFO", "CIPOS"): Declaration("2", "Integer", "Confidence interval around POS"),
    ("INFO", "CIEND"): Declaration("2", "Integer", "Confidence interval around END"),
    ("INFO", "CILEN"): Declaration("2", "Integer", "Confidence interval around the length"),
    ("INFO", "HOMLEN"): Declaration(".", "Integer", "Bases by which the exact variant can slide to the right"),
    ("INFO", "SVINSSEQ"): Declaration(".", "String", "New bases at a deletion's junction"),
    ("INFO", "METHODS"): Declaration(".", "String", "The methods that found the variant"),
    ("INFO", "QVALUE"): Declaration("1", "Float", "The clique's q-value, in Phred"),
    ("INFO", "SR"): Declaration("1", "Integer", "Split reads of the variant, in all samples"),
    ("INFO", "PE"): Declaration("1", "Integer", "Pairs of the variant, in all samples"),
    ("FORMAT", "GT"): Declaration("1", "String", "Genotype"),
    ("FORMAT", "GQ"): Declaration("1", "Integer", "Genotype quality"),
    ("FORMAT", "SR"): Declaration("1", "Integer", "Split reads of the variant"),
    ("FORMAT", "PE"): Declaration("1", "Integer", "Pairs that span the variant, with a length that it explains"),
    ("FORMAT", "RR"): Declaration("1", "Integer", "Reads that are aligned across a breakpoint"),
    ("FORMAT", "RP"): Declaration("1", "Integer", "Other pairs over a breakpoint that have a normal length"),
}
_GENOTYPES = np.array(["0/0", "0/1", "1/1", "./."])


def as_vcf(records: pl.DataFrame, support: Support, belief: Belief, evidence: Evidence) -> bytes:
    """The whole file, for records that are in the genome's order."""
    return "".join(f"{line}\n" for line in (*_header(evidence), *_lines(records, support, belief, evidence))).encode()


def write_calls(target: Target, vcf: bytes, last_position: int) -> None:
    """Write it, with an index if it is compressed."""
    with open_sink(target) as out:
        out.write(vcf)
    if target.compressed and not is_device(target.path):
        write_index(target, last_position)


def _header(evidence: Evidence) -> Iterator[str]:
    reference = evidence.reference
    yield "##fileformat=VCFv4.3"
    yield f"{SOURCE_LINE} {__version__}"
    yield f"##svdb_method={evidence.options.method}"
    yield from (
        f"##contig=<ID={name},length={size}>" for name, size in zip(reference.names, reference.lengths, strict=True)
    )
    yield from (declaration_line(*key, declared) for key, declared in _DECLARATIONS.items())
    yield "\t".join([*FIXED_COLUMNS, "FORMAT", *evidence.samples])


def _lines(records: pl.DataFrame, support: Support, belief: Belief, evidence: Evidence) -> Iterator[str]:
    before = records["locus"].to_numpy() - 1
    bases, quality = evidence.reference.text(before, np.ones_like(before)), support.quality
    for number, row in enumerate(records.iter_rows(named=True)):
        counts = [own[number] for own in support[:4]]
        info = [
            *_info(row),
            f"SR={counts[0].sum()}",
            f"PE={counts[1].sum()}",
            *["SUBCLONAL"] * int(belief.is_subclonal[number]),
        ]
        failed = ";".join(name for name, fails in belief.filters.items() if fails[number])
        name = f"{evidence.options.method}_{row['svtype']}_{number + 1}"
        alt = bases[number] + row["seq"] if row["svtype"] == "INS" and row["seq"] else f"<{row['svtype']}>"
        fixed = [row["chrom"], row["start"], name, bases[number], alt, f"{quality[number]:.0f}", failed or "PASS"]
        columns = zip(_GENOTYPES[belief.copies[number]], belief.quality[number], *counts, strict=True)
        cells = [":".join(map(str, column)) for column in columns]
        yield "\t".join(map(str, [*fixed, ";".join(info), "GT:GQ:SR:PE:RR:RP", *cells]))


def _info(row: dict[str, Any]) -> Iterator[str]:
    deletion = row["svtype"] == "DEL"
    yield f"SVTYPE={row['svtype']};END={row['stop']};SVLEN={-row['length'] if deletion else row['length']}"
    slack = row["slack"] + (row["length_slack"] + 1) // 2 * deletion
    low, high = max(row["leftmost_start"] - slack, 1) - row["start"], row["rightmost_start"] + slack - row["start"]
    yield f"HOMLEN={high}" if row["precise"] else "IMPRECISE"
    yield f"CIPOS={low},{high};CIEND={low},{high};CILEN={-row['length_slack']},{row['length_slack']}"
    if deletion and row["seq"]:
        yield f"SVINSSEQ={row['seq']}"
    yield f"METHODS={','.join(row['methods'])}"
    if row["log_q"] is not None:
        yield f"QVALUE={-10 * row['log_q'] / log(10):.0f}"
