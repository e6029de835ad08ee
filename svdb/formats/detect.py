"""Which format a text has, told by its content."""

import re
from collections.abc import Sequence
from itertools import islice

from svdb.errors import InputError
from svdb.formats import bed, bedpe, breakdancer, decipher, dgv, pindel
from svdb.formats.records import Description, Reader
from svdb.formats.table import COMMENT, is_number, sniff
from svdb.formats.text import Text
from svdb.formats.vcf.header import cells_of
from svdb.formats.vcf.reader import open_vcf

_VCF_HEADER = re.compile(r'[\s"]*(##fileformat=VCF|#?CHROM"?\s+"?POS"?\s+"?ID)', re.IGNORECASE)
_FORMATS = "VCF, BCF, BED, BEDPE, the tables of DGV and DECIPHER, Pindel's and BreakDancer's text, and its own Parquet"


def open_text(text: Text, name: str) -> Reader:
    """The reader for a text file that will be the call set `name`."""
    filled = ((number, line) for number, line in text.preview() if line.strip())
    last_comment = None
    for number, line in filled:
        if _VCF_HEADER.match(line):
            return open_vcf(text, name)
        if not re.match(COMMENT, line):
            first = [line, *(other for _, other in islice(filled, 20))]
            if any(re.match(pindel.SUMMARY + r".*\bChrID\s", other) for other in first):
                return pindel.open_pindel(text)
            if any(_VCF_HEADER.match(other) or _is_vcf_record(cells_of(other)) for other in first):
                return open_vcf(text, name)
            return _open_table(text, number)
        last_comment = line
    if last_comment is None:
        raise InputError(text.label, "the file is empty", "Check the step that wrote it.")
    if last_comment.startswith("##") and last_comment.strip("#"):
        return open_vcf(text, name)
    return Reader(Description("bed"), iter(()))


def _open_table(text: Text, first_line: int) -> Reader:
    table = sniff(
        text,
        is_header=lambda cells: any(kind.is_header(cells) for kind in (dgv, breakdancer, bedpe, bed)),
        is_record=lambda cells: any(kind.is_record(cells) for kind in (dgv, breakdancer, bed)),
    )
    if table is None:
        raise InputError(text.label, "is in no format that svdb knows", f"It reads {_FORMATS}.", first_line)
    for kind, open_kind in ((dgv, dgv.open_dgv), (breakdancer, breakdancer.open_breakdancer)):
        if kind.is_header(table.names) if table.names else kind.is_record(table.first_rows[0]):
            return open_kind(text, table)
    if decipher.is_header(table.names):
        return decipher.open_decipher(text, table)
    return bedpe.open_bedpe(text, table) if bedpe.fits(table) else bed.open_bed(text, table)


def _is_vcf_record(cells: Sequence[str]) -> bool:
    return (
        len(cells) >= 8
        and is_number(cells[1])
        and bool(re.fullmatch(r"[ACGTNacgtn]+|\.", cells[3]))
        and bool(re.fullmatch(r"[ACGTNacgtn,*]+|.*[<\[\]].*", cells[4]) or "SVTYPE=" in cells[7])
    )
