"""From reads to the alignments of pairs, each with its probability.

A pair's *interval* [x, y) is where it could hold a variant: its internal segment, and any long gap in its reads.
Its *fragment* length is taken between the reads' outer ends, so that clips and trimming do not change it.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from svdb.calling.reads.decode import MATE_REVERSE, REVERSE, SECOND
from svdb.calling.reads.libraries import Libraries, as_deviations
from svdb.execution.spool import Schema
from svdb.model.arrays import Bools, Floats, Ints
from svdb.model.genome import Genome
from svdb.model.shifts import extension, repeat_lags

PAIRS: Schema = {
    **dict.fromkeys(("at", "x", "y", "stop", "read"), pl.Int64),
    **dict.fromkeys(("fragment", "sample", "library"), pl.Int32),
    "mapq": pl.UInt8,
    "weight": pl.Float32,
}
"""The left read is aligned to [at, x) and the right one to [y, stop). `mapq` is the lesser of the two."""

ENDS: Schema = {
    **dict.fromkeys(("at", "low", "high", "inner", "outer", "mate", "read"), pl.Int64),
    **dict.fromkeys(("sample", "library", "size", "edits", "quality", "mapq"), pl.Int32),
    **dict.fromkeys(("reverse", "mate_reverse", "second"), pl.Boolean),
    "xa": pl.String,
    "trust": pl.Float64,
}
"""A read that is aligned to [low, high). `at` is the same for both mates.
`trust` is the chance that it lies there, or at a place in `xa`."""

LEAST_WEIGHT = 1 / 625  # as in CLEVER
SURE_MAPQ = 30
CONCORDANT = 3  # standard deviations
_USUAL = 2  # standard deviations: the library has so many such lengths that they need no explaining
_SHORTEST_COPY = 40
_BEST_QUALITY = 30  # beyond this, a mismatch is rather a SNP than an error

reverse, flag = pl.col("reverse"), pl.col("flag")


@dataclass(frozen=True)
class Pairs:
    """Alignments of pairs, as arrays. `excess` and `deviation` refer to the main hump of each one's library."""

    at: Ints
    x: Ints
    y: Ints
    stop: Ints
    read: Ints
    sample: Ints
    mapq: Ints
    library: Ints
    fragment: Ints
    weight: Floats
    excess: Floats
    deviation: Floats
    bias: Floats  # the mean excess of the fragments over a point: a longer one is likelier to cover it

    @classmethod
    def of(cls, rows: pl.DataFrame, libraries: Libraries) -> "Pairs":
        """Those of a table of PAIRS whose library is known."""
        if np.isnan(libraries.centre).any():
            rows = rows.filter(~np.isnan(libraries.centre)[rows["library"].to_numpy()])
        names = ("at", "x", "y", "stop", "read", "sample", "mapq", "library", "fragment")
        whole = {name: rows[name].to_numpy().astype(np.int64) for name in names}
        centre, deviation = libraries.centre[whole["library"]], libraries.spread[whole["library"]]
        weight, excess = rows["weight"].to_numpy().astype(float), whole["fragment"] - centre
        return cls(**whole, weight=weight, excess=excess, deviation=deviation, bias=deviation**2 / centre)

    def __len__(self) -> int:
        return len(self.at)

    def __getitem__(self, rows: Ints) -> "Pairs":
        return Pairs(**{name: values[rows] for name, values in vars(self).items()})


def misplaced(genome: Genome, libraries: Libraries, pairs: Pairs) -> Bools:
    """The discordant pairs that have an exact copy of one read's place just where it would make them concordant.

    bwa mem puts a read that lies within a tandem repeat at the repeat's edge, with a high quality and without XA.
    """
    found = np.zeros(len(pairs), bool)
    crossing = np.flatnonzero(np.abs(pairs.excess) > CONCORDANT * pairs.deviation + 1)
    crossing = crossing[as_deviations(libraries.fit(pairs.library[crossing], pairs.fragment[crossing])) > _USUAL]
    for step in genome.sweep(pairs.at[crossing]):
        some = pairs[crossing[step]]
        excess, k = np.rint(some.excess).astype(np.int64), (CONCORDANT * some.deviation).astype(np.int64)
        for start, size, lag in ((some.at, some.x - some.at, excess), (some.y, some.stop - some.y, -excess)):
            row, lag = repeat_lags(genome, start, lag, k)
            copied = (extension(genome, start[row], lag, size[row]) == size[row]) & (size[row] >= _SHORTEST_COPY)
            found[crossing[step][row[copied]]] = True
    return found


def ends_of(reads: pl.DataFrame) -> pl.DataFrame:
    """The ENDS of decoded reads that have their contig's `origin`, and their `mate` and `xa`."""
    origin, backward = pl.col("origin"), (flag & REVERSE) > 0
    outer = pl.when(backward).then(pl.col("end") + pl.col("right_clip") - pl.col("small_gaps"))
    return reads.select(
        "read",
        "mate",
        "xa",
        pl.col("sample", "library", "size", "edits", "quality", "mapq").cast(pl.Int32),
        at=pl.min_horizontal(origin + pl.col("pos"), "mate"),
        low=origin + pl.col("pos"),
        high=origin + pl.col("end"),
        inner=origin + pl.when(backward).then("last_gap").otherwise("first_gap"),
        outer=origin + outer.otherwise(pl.col("pos") - pl.col("left_clip") + pl.col("small_gaps")),
        reverse=backward,
        mate_reverse=(flag & MATE_REVERSE) > 0,
        second=(flag & SECOND) > 0,
        trust=_trust(),
    )


def without_hits_on(ends: pl.DataFrame, contigs: Collection[str]) -> pl.DataFrame:
    """A hit on an ALT contig is the read's own place once more, and no rival to it."""
    rows = (ends["xa"] != "").arg_true()
    if not contigs or rows.is_empty():
        return ends
    is_rival = (pl.element() != "") & ~pl.element().str.extract(r"^(.+),[+-]\d+,").is_in(list(contigs)).fill_null(False)
    rivals = ends["xa"].gather(rows).str.split(";").list.eval(pl.element().filter(is_rival)).list.join(";")
    return ends.with_columns(ends["xa"].clone().scatter(rows, rivals))


def joined(ends: pl.DataFrame, longest: int) -> pl.DataFrame:
    """The PAIRS that face inward, with the product of their ends' `weight`. They are sorted."""
    left = ends.lazy().filter(~reverse)
    right = ends.lazy().filter(reverse).select("read", "second", "high", "inner", "outer", "mapq", "weight")
    return (
        left.join(right, on="read", suffix="2")
        .filter(pl.col("second") != pl.col("second2"), (pl.col("outer2") - pl.col("outer")).is_between(1, longest))
        .select(
            "read",
            "sample",
            "library",
            at="low",
            x="inner",
            y="inner2",
            stop="high2",
            fragment=(pl.col("outer2") - pl.col("outer")).cast(pl.Int32),
            mapq=pl.min_horizontal("mapq", "mapq2").cast(pl.UInt8),
            weight=pl.col("weight") * pl.col("weight2"),
        )
        .sort("at", "read", "y")
        .collect()
    )


def _trust() -> pl.Expr:
    """The chance that a read lies where it is said to. Without XA, its mapping quality must tell."""
    mapq = pl.col("mapq")
    by_quality = (1 - 10 ** (-mapq / 10)).clip(lower_bound=0.1)
    return pl.when((mapq >= SURE_MAPQ) | (pl.col("xa") != "")).then(1.0).otherwise(by_quality)


def with_absent_mates(ends: pl.DataFrame, was_read: Callable[[Ints], Bools]) -> pl.DataFrame:
    """Add the mates that lie outside the regions, as their partners describe them."""
    alone = ends.filter(pl.col("read").is_unique())
    alone = alone.filter(~was_read(alone["mate"].to_numpy()))
    low, high, backward = pl.col("mate"), pl.col("mate") + pl.col("size"), pl.col("mate_reverse")
    mates = alone.with_columns(
        low=low,
        high=high,
        inner=pl.when(backward).then(low).otherwise(high),
        outer=pl.when(backward).then(high).otherwise(low),
        reverse=backward,
        second=~pl.col("second"),
        xa=pl.lit(""),
    )
    return pl.concat([ends, mates])


def weighed(ends: pl.DataFrame, libraries: Libraries, longest: int, origins: Mapping[str, int]) -> pl.DataFrame:
    """The PAIRS of all places of some reads, each with its probability by Bayes' rule (CLEVER's equation 4).

    The prior is the fragment length's. The likelihood has the read's mean base quality for each edit.
    """
    ends = ends.with_columns(clipped=pl.col("size") - (pl.col("high") - pl.col("low")))
    places = pl.concat([ends, _alternatives(ends, origins)], how="diagonal_relaxed")
    # A clip stands for the few mismatches that made the aligner give up.
    edits = pl.col("edits") + (pl.col("clipped").clip(lower_bound=0) / 5).clip(upper_bound=8)
    edits = edits - edits.min().over("read", "second")
    pairs = joined(places.with_columns(weight=10 ** (-edits * pl.col("quality").clip(10, _BEST_QUALITY) / 10)), longest)
    prior = libraries.density(pairs["library"].to_numpy(), pairs["fragment"].to_numpy())
    score = pl.col("weight") * pl.Series(prior)
    trusted = ends.group_by("read").agg(pl.col("trust").product())
    pairs = pairs.with_columns(weight=score).with_columns(pl.col("weight") / pl.col("weight").sum().over("read"))
    pairs = pairs.join(trusted, on="read", maintain_order="left")
    return pairs.with_columns(weight=pl.col("weight") * pl.col("trust")).filter(
        pl.col("weight").fill_nan(0) >= LEAST_WEIGHT
    )


def locus_of(name: pl.Expr, origins: Mapping[str, int]) -> pl.Expr:
    """The locus of the first base of each named contig, or null if the reference lacks it."""
    return name.replace_strict(origins, default=None, return_dtype=pl.Int64)


def _alternatives(ends: pl.DataFrame, origins: Mapping[str, int]) -> pl.DataFrame:
    """The other places in XA, each of which reads `contig,±position,CIGAR,edits;`."""
    hit = pl.col("xa").str.extract_groups(r"^(?<name>.+),(?<sign>[+-])(?<pos>\d{1,10}),(?<cigar>\w+),(?<nm>\d{1,6})$")
    hits = ends.filter(pl.col("xa") != "").with_columns(pl.col("xa").str.split(";")).explode("xa")
    hits = hits.with_columns(hit).unnest("xa").drop_nulls("name")
    hits = hits.with_columns(origin=locus_of(pl.col("name"), origins)).drop_nulls("origin")

    def total(pattern: str) -> pl.Expr:
        steps = pl.col("cigar").str.extract_all(pattern)
        return steps.list.eval(pl.element().str.head(-1).cast(pl.Int64, strict=False)).list.sum()

    low = pl.col("origin") + pl.col("pos").cast(pl.Int64) - 1
    hits = hits.with_columns(low=low, high=low + total(r"\d+[MDN=X]"), reverse=pl.col("sign") == "-")
    left, right, gaps = total(r"^\d+[SH]"), total(r"\d+[SH]$"), total(r"\d+[DN]") - total(r"\d+I")
    return hits.with_columns(
        inner=pl.when(reverse).then("low").otherwise("high"),
        outer=pl.when(reverse).then(pl.col("high") + right - gaps).otherwise(pl.col("low") - left + gaps),
        edits=pl.col("nm").cast(pl.Int32),
        clipped=left + right - gaps,
        mapq=pl.lit(0, pl.Int32),
    ).select(name for name in ends.columns if name != "xa")
