"""Which format a text has, told by its content."""

import re
from collections.abc import Sequence
from itertools import islice

from svdb.errors import InputError
from svdb.execution.file_warnings import warn_of_file
from svdb.formats.table import COMMENT, is_number, simple_name, sniff
from svdb.formats.tables import (
    bed,
    bedpe,
    breakdancer,
    dbvar,
    decipher,
    dgv,
    dgv_gold,
    gff,
    gnomad_bed,
    nanomonsv,
    pindel,
    seg,
    segments,
    ucsc_dgv,
)
from svdb.formats.tables.dialects import Format
from svdb.formats.text import Text
from svdb.formats.vcf.header import cells_of
from svdb.formats.vcf.reader import open_vcf
from svdb.records.schema import Description, Hints, ParsedRecords, Reader

_VCF_HEADER = re.compile(r'[\s"]*(##fileformat=VCF|#?CHROM"?\s+"?POS"?\s+"?ID)', re.IGNORECASE)
_TABLES = (
    dgv_gold.FORMAT,
    dgv.FORMAT,
    ucsc_dgv.FORMAT,
    gff.FORMAT,
    dbvar.FORMAT,
    decipher.FORMAT,
    gnomad_bed.FORMAT,
    nanomonsv.FORMAT,
    seg.FORMAT,
    segments.CNVNATOR,
    segments.PENNCNV,
    segments.PENNCNV_TABLE,
    breakdancer.FORMAT,
    bedpe.FORMAT,
    bed.FORMAT,
)
"""The first that fits a table reads it."""
_REMEDY = (
    "It reads VCF, BCF, BED, BEDPE, GFF3, and the tables of public databases and callers that docs/formats.md lists. "
    "For another table, name its columns: --column chrom=NAME --column start=NAME --column end=NAME. "
    "Give a list of files with --files-from."
)


def open_text(text: Text, name: str, hints: Hints) -> Reader:
    """The reader for a text file that will be the call set `name`."""
    filled = ((number, line) for number, line in text.preview() if line.strip())
    last_comment = None
    for number, line in filled:
        if _VCF_HEADER.match(line) and not _has_bedpe_header(text):
            return open_vcf(text, name, hints)
        if not re.match(COMMENT, line):
            first = [line, *(other for _, other in islice(filled, 20))]
            if any(re.match(pindel.SUMMARY + r".*\bChrID\s", other) for other in first):
                return pindel.open_pindel(text)
            if any(_VCF_HEADER.match(other) or _is_vcf_record(cells_of(other)) for other in first):
                return open_vcf(text, name, hints)
            return _open_table(text, number, hints)
        last_comment = line
    if last_comment is None:
        raise InputError(text.label, "the file is empty", "Check the step that wrote it.")
    if last_comment.startswith("##") and last_comment.strip("#"):
        return open_vcf(text, name, hints)
    return Reader(Description("bed"), iter(()), lambda rows, _: ParsedRecords(rows))


def _open_table(text: Text, first_line: int, hints: Hints) -> Reader:
    table = sniff(
        text,
        is_header=lambda cells: _has_named(hints, cells) or any(kind.is_header(cells) for kind in _TABLES),
        is_record=lambda cells: _has_numbered(hints, cells) or any(kind.is_record(cells) for kind in _TABLES),
    )
    if table is None:
        raise InputError(text.label, "is in no format that svdb knows", _REMEDY, first_line)

    def fits(kind: Format) -> bool:
        if kind.fits is not None:
            return kind.fits(table)
        return kind.is_header(table.names) if table.names else kind.is_record(table.first_rows[0])

    reader = (bed.FORMAT if "start" in hints.columns else next(filter(fits, _TABLES))).open(text, table, hints)
    if hints.one_based and reader.description.format not in ("bed", "seg"):
        form = reader.description.format
        warn_of_file(text.label, f"the format {form} has its own way to count: --one-based is not used.")
    return reader


def _has_named(hints: Hints, cells: Sequence[str]) -> bool:
    """Whether these are the names of a header that --column speaks of. A misspelt one is then named in the error."""
    named = {simple_name(name) for name in hints.columns.values() if not name.isdecimal()}
    return len(cells) > 2 and not named.isdisjoint(map(simple_name, cells)) and not any(map(is_number, cells))


def _has_numbered(hints: Hints, cells: Sequence[str]) -> bool:
    number = hints.columns.get("start", "")
    return number.isdecimal() and 0 < int(number) <= len(cells) > 2 and is_number(cells[int(number) - 1])


def _has_bedpe_header(text: Text) -> bool:
    """svtools may leave a VCF's first line on its BEDPE."""
    columns = next((line for _, line in text.preview() if not line.startswith("##")), "")
    return bedpe.is_header(columns[:1000].split("\t"))


def _is_vcf_record(cells: Sequence[str]) -> bool:
    return (
        len(cells) >= 8
        and is_number(cells[1])
        and bool(re.fullmatch(r"[ACGTNacgtn]+|\.", cells[3]))
        and bool(re.fullmatch(r"[ACGTNacgtn,*]+|.*[<\[\]].*", cells[4]) or "SVTYPE=" in cells[7])
    )
