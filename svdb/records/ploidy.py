"""How many copies of a contig are normal, in a person whose sex is not known.

An autosome has two. X has one or two, and Y has none or one. A copy number within those is no variant.
"""

from typing import NamedTuple

import polars as pl

from svdb.reference.contigs import plain_name, plain_name_of


class NormalCopies(NamedTuple):
    """The range of copy numbers that are normal. It includes both ends."""

    fewest: int
    most: int


_AUTOSOME = NormalCopies(2, 2)
_SEX_CHROMOSOMES = {"x": NormalCopies(1, 2), "y": NormalCopies(0, 1)}


def normal_copies(chrom: str) -> NormalCopies:
    """For a contig, however its name is spelled.

    >>> normal_copies("chr7"), normal_copies("chrX")
    (NormalCopies(fewest=2, most=2), NormalCopies(fewest=1, most=2))
    """
    return _SEX_CHROMOSOMES.get(plain_name(chrom), _AUTOSOME)


def fewest_copies() -> pl.Expr:
    """`normal_copies(chrom).fewest`, for the column chrom."""
    by_name = {name: copies.fewest for name, copies in _SEX_CHROMOSOMES.items()}
    return plain_name_of(pl.col("chrom")).replace_strict(by_name, default=_AUTOSOME.fewest, return_dtype=pl.Int64)


def most_copies() -> pl.Expr:
    """`normal_copies(chrom).most`, for the column chrom."""
    by_name = {name: copies.most for name, copies in _SEX_CHROMOSOMES.items()}
    return plain_name_of(pl.col("chrom")).replace_strict(by_name, default=_AUTOSOME.most, return_dtype=pl.Int64)


def depends_on_sex() -> pl.Expr:
    """Whether a record lies on X or Y."""
    return fewest_copies() != most_copies()


def is_normal_copy_number(copies: pl.Expr) -> pl.Expr:
    """Whether some sex has that many copies of a record's contig.

    >>> records = pl.DataFrame({"chrom": ["1", "X", "Y"]})
    >>> records.select(is_normal_copy_number(pl.lit(1))).to_series().to_list()
    [False, True, True]
    """
    return copies.is_between(fewest_copies(), most_copies())
