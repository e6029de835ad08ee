"""Which format a file has, told by its content."""

import re
from collections.abc import Sequence
from itertools import islice

from svdb.errors import InputError
from svdb.formats import bed, dgv
from svdb.formats.records import Description, Reader
from svdb.formats.table import COMMENT, is_number, sniff
from svdb.formats.text import Text
from svdb.formats.vcf.header import cells_of
from svdb.formats.vcf.reader import open_vcf

_VCF_HEADER = re.compile(r'[\s"]*(##fileformat=VCF|#?CHROM"?\s+"?POS"?\s+"?ID)', re.IGNORECASE)


def open_text(text: Text, name: str) -> Reader:
    """The reader for a text file that will be the call set `name`."""
    filled = (line for _, line in text.preview() if line.strip())
    comments = 0
    for line in filled:
        if _VCF_HEADER.match(line):
            return open_vcf(text, name)
        if not re.match(COMMENT, line):
            if any(_is_vcf_record(cells_of(other)) for other in (line, *islice(filled, 20))):
                return open_vcf(text, name)
            break
        comments += 1
    else:
        if not comments:
            raise InputError(text.label, "the file is empty", "Check the step that wrote it.")
        return Reader(Description("bed"), iter(()))

    table = sniff(
        text,
        is_header=lambda cells: dgv.is_header(cells) or bed.is_header(cells),
        is_record=lambda cells: dgv.is_record(cells) or bed.is_record(cells),
    )
    if table is None:
        raise InputError(
            text.label, "is in no format that svdb reads", "Give a VCF, a BED or a DGV table.", comments + 1
        )
    if dgv.is_header(table.names) or (not table.names and dgv.is_record(table.first_rows[0])):
        return dgv.open_dgv(text, table)
    return bed.open_bed(text, table)


def _is_vcf_record(cells: Sequence[str]) -> bool:
    return (
        len(cells) >= 8
        and is_number(cells[1])
        and bool(re.fullmatch(r"[ACGTNacgtn]+|\.", cells[3]))
        and bool(re.fullmatch(r"[ACGTNacgtn,*]+|.*[<\[\]].*", cells[4]) or "SVTYPE=" in cells[7])
    )
