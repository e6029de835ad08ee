"""What a record tells of an insertion whose whole sequence it lacks: its family of mobile elements, and its ends."""

import re

import polars as pl

from svdb.records.schema import is_filled, lookup

_FAMILIES = {"ALU": "ALU", "L1": "L1|LINE_?1?", "SVA": "SVA", "ERV": "H?ERV"}
_NO_FAMILY = ("UNK", "UNKNOWN", "OTHER", "NA", "SINE", "LTR", "TE")
"""These name nothing, or a class that has one of the families in it."""


def family_of(word: str) -> str | None:
    """The family of mobile elements that a source's word for a type names.

    >>> [family_of(it) for it in ("INS:ME:ALU", "AluYa5", "line1 insertion", "INS:ME:L1", "INS:ME:IAP", "INS:ME")]
    ['ALU', 'ALU', 'L1', 'L1', 'IAP', None]
    """
    word = word.upper()
    for family, spellings in _FAMILIES.items():
        if re.search(f"(?<![A-Z])({spellings})", word):
            return family
    other = re.match("INS:ME:([A-Z0-9]+)", word)
    return other[1] if other and other[1] not in _NO_FAMILY else None


def families(records: pl.DataFrame) -> pl.Expr:
    """The family of each insertion that has no sequence, or null. A sequence says more than a name."""
    if not is_filled(records, "subtype"):
        return pl.lit(None, pl.String)
    is_bare = (pl.col("svtype") == "INS") & pl.col("seq").is_null()
    return pl.when(is_bare).then(pl.lit(lookup(records["subtype"], family_of)))


def known_ends(records: pl.DataFrame) -> pl.Series:
    """`LEFT,RIGHT` for each insertion that Manta has assembled only in part, and else null. One end may be empty.

    >>> info = ["LEFT_SVINSSEQ=AC;RIGHT_SVINSSEQ=gt", "RIGHT_SVINSSEQ=T", "SVLEN=90"]
    >>> known_ends(pl.DataFrame({"svtype": "INS", "length": [None, None, 90], "info": info})).to_list()
    ['AC,GT', ',T', None]
    """
    ends = pl.repeat(None, records.height, dtype=pl.String, eager=True)
    if not is_filled(records, "info"):
        return ends
    rows = ((records["svtype"] == "INS") & records["length"].is_null()).arg_true()
    if not len(rows):
        return ends
    info = pl.lit(records["info"].gather(rows)).str.to_uppercase()
    left, right = (info.str.extract(f"(?:^|;){end}_SVINSSEQ=([ACGTN]+)").fill_null("") for end in ("LEFT", "RIGHT"))
    return ends.scatter(rows, pl.select((left + "," + right).replace(",", None)).to_series())
