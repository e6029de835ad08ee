"""Folding identical records into alleles, which must come before any pairing: cohorts repeat them by the thousand."""

from dataclasses import dataclass, fields, replace

import numpy as np
import polars as pl

from svdb.model.arrays import Bools, Ints, group, ranking, row_hashes
from svdb.model.genome import loci
from svdb.model.similarity import Spans
from svdb.options import TYPES
from svdb.records.insertions import families
from svdb.records.schema import INVERSION_COLUMNS, is_filled, with_columns_of
from svdb.records.spans import as_spans, contig_numbers, is_insertion_junction, points
from svdb.reference.contigs import plain_name_of
from svdb.store.schema import ALLELE

ABSENT = -1
LOSS, GAIN, NEITHER = 1, 2, 4
JUNCTIONS = "junctions"  # the detail of an inversion that is written as breakends
DIRECTIONS = {-1: "loss", 1: "gain"}  # the detail of a CNV that states no copy number
MATE_IN_DETAIL = "^(.+):([0-9]+)(?::[+-]{2})?$"  # the contig and the place of a junction's mate
FAMILY_IN_DETAIL = "^[0-9]*:(.+)$"  # of an insertion
_UNKNOWN = 2**40  # as a copy change
_DETAILS = (
    "length",
    "seq",
    "subtype",
    "mate_chrom",
    "mate_start",
    "orientation",
    "copy_state",
    "copy_change",
    *INVERSION_COLUMNS,
)
COLUMNS = ("chrom", "start", "stop", "svtype", "leftmost_start", "rightmost_start", *_DETAILS)
"""What `fold` needs of a record."""

svtype = pl.col("svtype")


@dataclass(frozen=True)
class Alleles:
    """The distinct variants among some records, numbered in the order of contig, start and stop.

    A junction that spells a deletion or a duplication has that type and span here, and is an allele of its own.
    One that spells an insertion is that insertion.
    """

    of_record: Ints
    table: pl.DataFrame  # chrom, start, stop, svtype and detail
    spans: Spans  # with the lag as their length
    slides: Bools
    contig: Ints
    type: Ints  # the place in TYPES
    kind: Ints  # contig and type, and a junction's orientation and other contig
    state: Ints  # a number for the copy state, or 0. Those of one kind differ in it only if `fold` was lenient.
    size: Ints  # the variant's length, or 0 if that is not known
    identity: Ints  # shared by those that are apart only for their side or their k
    direction: Ints  # LOSS, GAIN and NEITHER as bits: two stretches may be one event if they share one
    family: Ints  # a number for an insertion's family of mobile elements, or 0
    length_k: Ints  # how far its length may be off
    ends: pl.Series  # what is known of a partly assembled insertion: see `known_ends`

    def knowing(self, length_k: Ints, ends: pl.Series | None) -> "Alleles":
        """With the largest `length_k` of each allele's records, and their longest `ends`."""
        largest = np.zeros(len(self), np.int64)
        stated = np.flatnonzero(length_k)
        np.maximum.at(largest, self.of_record[stated], length_k[stated])
        if ends is None or ends.null_count() == len(ends):
            return replace(self, length_k=largest)
        known = pl.DataFrame({"allele": self.of_record, "ends": ends}).drop_nulls()
        known = known.sort(pl.col("ends").str.len_bytes(), "ends").unique("allele", keep="last").sort("allele")
        return replace(self, length_k=largest, ends=self.ends.clone().scatter(known["allele"], known["ends"]))

    def __len__(self) -> int:
        return self.table.height

    @property
    def tolerances(self) -> dict[str, Ints]:
        """The columns `k` and `length_k`, as they are stored with each allele."""
        return {"k": self.spans.k, "length_k": self.length_k}

    def of_type(self, *names: str) -> Ints:
        """The alleles of some types."""
        return np.flatnonzero(np.isin(self.type, [TYPES.index(name) for name in names]))

    def only(self, rows: Ints) -> "Alleles":
        """Some of the alleles, without their records."""
        return replace(
            self, of_record=rows[:0], **{field.name: getattr(self, field.name)[rows] for field in fields(self)[1:]}
        )

    def equivalence(self) -> Ints:
        """A number that alleles share if they leave the same sequence."""
        spans = self.spans
        if (
            self.slides.all() and not self.state.any() and spans.length.min() > 0 and spans.length.max() < 2**31
        ):  # the usual case in bulk
            return group(spans.start - spans.left, spans.length * len(TYPES) + self.type)[0]
        kind, lag = np.where(self.slides, self.kind, -1), np.where(self.slides, spans.length, self.identity)
        shape = np.unique(ranking(kind=kind, lag=lag), return_inverse=True)[1]
        if len(rows := self._spelled_insertions()):
            shape[rows] = len(self) + _first_alike(self._leftmost_sequences(rows))
        return group(spans.start - spans.left, shape)[0]

    def variant_hashes(self) -> Ints:
        """`equivalence` as a number that holds from run to run, within a contig.

        It is only for the alleles of plain deletions, duplications, insertions and inversions.
        """
        start, stop = self.table["start"].to_numpy(), self.table["stop"].to_numpy()
        is_inversion = self.type == TYPES.index("INV")  # as it slides, its ends move in opposite directions
        lag = np.where(is_inversion, stop + start, stop - start)
        text = text_hashes(self.table["detail"])
        if len(rows := self._spelled_insertions()):
            text[rows] = text_hashes(self._leftmost_sequences(rows))
        return row_hashes(start - self.spans.left, self.type, lag, text).view(np.int64)

    def _spelled_insertions(self) -> Ints:
        spelled = (svtype == "INS") & (pl.col("start") == pl.col("stop")) & (pl.col("detail") >= "A")
        return np.flatnonzero(self.table.select(spelled.fill_null(False)).to_series().to_numpy())

    def _leftmost_sequences(self, rows: Ints) -> pl.Series:
        """What some insertions read when they have slid to the left."""
        texts, cut = self.table["detail"].gather(rows), -self.spans.left[rows] % self.size[rows]
        turned = np.flatnonzero(cut)
        some, cuts = texts.gather(turned), pl.Series(cut[turned])
        return texts.scatter(turned, some.str.slice(cuts) + some.str.head(cuts)) if len(turned) else texts


def text_hashes(texts: pl.Series) -> Ints:
    """Quick, but another release of Polars may give other numbers."""
    return texts.fill_null("").hash().reinterpret(signed=True).to_numpy(writable=True)


def _first_alike(texts: pl.Series) -> Ints:
    """For each text, the row of the first that is equal to it.

    >>> _first_alike(pl.Series(["a", "b", "a", None, "b", None])).tolist()
    [0, 1, 0, 3, 1, 3]
    """
    rows = pl.DataFrame({"text": texts, "row": np.arange(len(texts))})
    return rows.select(pl.col("row").first().over("text")).to_series().to_numpy()


def _ranks(texts: pl.Series) -> Ints:
    return texts.rank("dense").fill_null(0).to_numpy().astype(np.int64)


def detail(records: pl.DataFrame) -> pl.Series:
    """What tells variants of one type and place apart: a sequence or else its length and family, a mate, an unknown
    type's name, or a copy number. An allele of two copies is the plain duplication.
    """
    if not records["svtype"].is_in(["INS", "MIX", "BND", "OTHER"]).any() and not is_filled(records, "copy_state"):
        return pl.repeat(None, records.height, dtype=pl.String, eager=True).alias("detail")
    mate = plain_name_of(pl.col("mate_chrom"))
    length = pl.col("length").cast(pl.String)
    with_family = length.fill_null("") + ":" + families(records)
    return (
        with_columns_of(records, *_DETAILS)
        .select(
            detail=pl.when(svtype.is_in(["INS", "MIX"]) | is_insertion_junction(records))
            .then(pl.coalesce("seq", with_family, length))
            .when(svtype == "BND", pl.col("inversion_start").is_not_null())
            .then(pl.lit(JUNCTIONS))
            .when(svtype == "BND")
            .then(pl.concat_str(mate, "mate_start", "orientation", separator=":", ignore_nulls=True))
            .when(svtype == "OTHER")
            .then(
                pl.concat_str(
                    pl.col("subtype").str.to_lowercase().str.replace_all("[^a-z0-9]", "_"),
                    "length",
                    separator=":",
                    ignore_nulls=True,
                )
            )
            .when((svtype != "DUP") | (pl.col("copy_state") != "CN2"))
            .then("copy_state")
        )
        .to_series()
    )


def directed_detail(records: pl.DataFrame) -> pl.Series:
    """The same, by which a CNV that is a loss and one that is a gain differ too."""
    if not is_filled(records, "copy_change"):
        return detail(records)
    return detail(records).fill_null(records["copy_change"].sign().replace_strict(DIRECTIONS, default=None))


def rows_in(table: pl.DataFrame, wanted: pl.DataFrame, contigs: list[str]) -> Ints:
    """For each allele that is wanted, its row in a table of distinct alleles, or ABSENT."""
    both = pl.concat([table.select(*ALLELE), wanted.select(*ALLELE)], rechunk=True)
    start = both["start"].to_numpy()
    keys = [
        loci(contig_numbers(both["chrom"], contigs), start),
        (both["stop"].to_numpy() - start) * len(TYPES) + contig_numbers(both["svtype"], list(TYPES)),
    ]
    if both["detail"].null_count() < both.height:
        keys.append(_first_alike(both["detail"]))  # equality is enough, and spares a sort
    number, example = group(*keys)
    row = np.full(len(example), ABSENT)
    row[number[: table.height]] = np.arange(table.height)
    return row[number[table.height :]]


def fold(
    records: pl.DataFrame,
    k: Ints,
    order: list[str],
    apart: Ints | None = None,
    *,
    lenient: bool = False,
    directed: bool = False,
) -> Alleles:
    """The alleles of records on the contigs `order`. An allele's k is the largest of its records'.

    If `lenient`, an allele that states no copy number is of one kind with those that do. A cluster would mix them.
    If `directed`, a CNV that is a loss and one that is a gain are two alleles, each of one kind with the plain type.
    """
    details = directed_detail(records) if directed else detail(records)
    records = as_spans(records)
    change = np.full(records.height, _UNKNOWN)
    if directed and is_filled(records, "copy_change"):
        change = records["copy_change"].fill_null(_UNKNOWN).to_numpy()
    contig, at, lag, slides = points(records, order)
    kind = type_ = contig_numbers(records["svtype"], list(TYPES))
    keys = [at, (records["stop"] - records["start"]).to_numpy() * len(TYPES) + type_]
    if details.null_count() < len(details):
        keys.append(_ranks(details))
    of_record, example = identity, _ = group(*keys)
    state = np.zeros(records.height, np.int64)
    if is_filled(records, "copy_state"):
        stated = records.select(pl.when(pl.col("copy_state").is_not_null()).then(details)).to_series()
        state = _ranks(records["copy_state"] if lenient else stated)
    if apart is not None:
        of_record, example = group(identity, apart, state) if state.any() else group(identity, apart)
    if (records["svtype"] == "BND").any():
        sides = pl.concat_str(plain_name_of(pl.col("mate_chrom")), "orientation", separator=":", ignore_nulls=True)
        kind = type_ + len(TYPES) * _ranks(
            with_columns_of(records, *_DETAILS).select(pl.when(svtype == "BND").then(sides)).to_series()
        )
    if not lenient:
        kind = kind + len(TYPES) * state * ((change == 0) | (change > 1))

    largest = np.zeros(len(example), np.int64)
    np.maximum.at(largest, of_record, k)
    sizes = with_columns_of(records, "leftmost_start", "rightmost_start").select(
        left=(pl.col("start") - pl.col("leftmost_start")).fill_null(0),
        right=(pl.col("rightmost_start") - pl.col("start")).fill_null(0),
        size=pl.col("length").fill_null(0),
    )
    left, right, size = (column.to_numpy()[example] for column in sizes)
    if is_filled(records, "is_second_junction"):  # which has no shifts of its own
        np.maximum.at(left, of_record, sizes["left"].to_numpy())
        np.maximum.at(right, of_record, sizes["right"].to_numpy())
    table = records.select("chrom", "start", "stop", "svtype", details)[example]
    family = np.zeros(len(example), np.int64)
    if is_filled(records, "subtype"):
        is_bare = (svtype == "INS") & (pl.col("detail") < "A")
        family = _ranks(table.select(pl.when(is_bare).then("detail").str.extract(FAMILY_IN_DETAIL)).to_series())
    return Alleles(
        of_record=of_record,
        table=table,
        spans=Spans(at[example], lag[example], largest, left, right),
        slides=slides[example],
        contig=contig[example],
        type=type_[example],
        kind=(contig << 32 | kind)[example],
        state=state[example],
        size=size,
        identity=identity[example],
        direction=_directions(type_[example], change[example], lenient),
        family=family,
        length_k=np.zeros(len(example), np.int64),
        ends=pl.repeat(None, len(example), dtype=pl.String, eager=True),
    )


def _directions(type_: Ints, change: Ints, lenient: bool) -> Ints:
    """A CNV of both directions, or of an unknown one, could be either. A cluster would join losses and gains by it."""
    either = LOSS | GAIN | NEITHER if lenient else NEITHER
    is_loss, is_gain = (type_ == TYPES.index("DEL")) | (change < 0), (type_ == TYPES.index("DUP")) | (change > 0)
    return np.select(
        [is_loss, (change == _UNKNOWN) & (type_ == TYPES.index("CNV")), is_gain], [LOSS, either, GAIN], NEITHER
    )
