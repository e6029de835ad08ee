"""A variant that was pasted from somewhere else, in the form that `show` takes."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

from svdb.commands.preview import preview
from svdb.errors import InputError
from svdb.execution.signals import TEMPORARY_PREFIX
from svdb.options import Reading, Selection
from svdb.store.workspace import Workspace

_VCF_HEADER = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n"
_VCF_LINE = re.compile(r"\S+\s+[0-9]+\s+\S+\s+[A-Za-z]+\s+\S+(\s.*)?")
_TYPE = "DEL|DUP|INV|CNV|INS"
_IN_WORDS = re.compile(rf"(?i)([^\s:]+)[\s:]+([0-9][0-9,]*)(?:[\s-]+([0-9][0-9,]*))?(?:\s+({_TYPE}))?")
_SPANNING = ("DEL", "DUP", "INV", "CNV")


def in_plain_words(text: str) -> str:
    """A place with spaces in it. Any other text stays as it is.

    >>> [in_plain_words(it) for it in ("chr1 1,001 2,000 del", "chr1:1001-2000 DUP", "1 500 INS", "BRCA1")]
    ['chr1:1,001-2,000:DEL', 'chr1:1001-2000:DUP', '1:500:INS', 'BRCA1']
    """
    found = _IN_WORDS.fullmatch(text)
    if found is None or len(text.split()) == 1 or not (found[3] or found[4]):
        return text
    chrom, first, last, svtype = found.groups()
    place = f"{chrom}:{first}-{last}" if last else f"{chrom}:{first}"
    return f"{place}:{svtype.upper()}" if svtype else place


def as_typed(space: Workspace, text: str) -> str:
    """The same, and a line of a VCF too. That goes through the reader of files, so it means what it would in one."""
    if not _VCF_LINE.fullmatch(text):
        return in_plain_words(text)
    cells = [*text.split(), ".", ".", "."][:8]
    with TemporaryDirectory(prefix=TEMPORARY_PREFIX) as folder, space.fork() as own:
        (path := Path(folder, "pasted.vcf")).write_text(_VCF_HEADER + "\t".join(cells) + "\n", encoding="utf-8")
        try:
            read = preview(own, "pasted", path, Selection(min_length=0), Reading(ref_check=False))
        except InputError as error:
            raise InputError("The pasted line", error.problem, error.remedy) from None
    if not read.records:
        problem = read.rejected[0]["reason"] if read.rejected else "is no structural variant"
        raise InputError("The pasted line", problem, "Paste a whole line of a VCF, with its INFO.")
    if len(read.records) > 1:
        raise InputError("The pasted line", "has several ALTs", "Search for one at a time.")

    record, (ref, alt) = read.records[0], cells[3:5]
    chrom, start, stop, svtype = (record[name] for name in ("chrom", "start", "stop", "svtype"))
    if svtype in _SPANNING:
        return f"{chrom}:{start + 1}-{stop}:{svtype}"
    if svtype == "INS":
        is_spelled = len(ref) == 1 and re.fullmatch("(?i)[ACGTN]+", alt) and alt[0] == ref and start == int(cells[1])
        return f"{chrom}:{start}:{alt[1:] if is_spelled else 'INS'}"
    return f"{chrom}:{max(start, 1)}-{max(stop, start + 1)}"  # for any other type, what lies there
