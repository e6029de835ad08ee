"""The counts that a source states for its records, in INFO or in a table's columns. docs/evidence.md lists the keys."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import polars as pl

from svdb.execution.spool import conform
from svdb.formats.other_fields import other_fields
from svdb.formats.vcf.declare import valid_key
from svdb.formats.vcf.info import ABSENT_KEY, COHORT_SUFFIX, PEOPLE_KEY, info_number, info_text
from svdb.model.arrays import Bools
from svdb.records.ploidy import is_normal_copy_number
from svdb.records.schema import is_filled, with_columns_of
from svdb.store.schema import COUNTS

MOVED = "SOURCE_"  # before the keys of a source's counts, where merge writes new ones
_MOST_PLOIDY = 4


class _Keys(NamedTuple):
    """One way to state how common a variant is."""

    unit: str
    occurrences: str | None
    total: str | None
    frequency: str | None


_RELEASE = _Keys("people", "N_CARRIERS", PEOPLE_KEY, None)
_WAYS = (  # the first that a record has counts
    _RELEASE,
    _Keys("people", "CN_NONREF_COUNT", "CN_NUMBER", "CN_NONREF_FREQ"),
    _Keys("alleles", "AC", "AN", "AF"),
    _Keys("people", "SC", "SN", "SF"),
    _Keys("alleles", "ALLELE_COUNT", "ALLELE_NUMBER", "ALLELE_FREQUENCY"),
    _Keys("people", "NUM_SAMPLES", "NUM_UNIQUE_SAMPLES_TESTED", None),
)
_HOMOZYGOTES = ("N_HOMALT", "NHOMALT", "AC_HOM")
_SAMPLE_SIZES = ("SAMPLESIZE", "SAMPLE_SIZE")
_LOSSES = ("OBSERVEDLOSSES", "OBSERVED_LOSSES", "DELETION_OBSERVATIONS", "LOSS")
_GAINS = ("OBSERVEDGAINS", "OBSERVED_GAINS", "DUPLICATION_OBSERVATIONS", "GAIN")
_NO_POPULATION = re.compile(
    rf"^{MOVED[:-1]}|(^|_)((FE)?MALE|X[XY]|(POP|GRP)?MAX|MIN|CONTROLS|NON|RAW|ADJ|HOM|HET|HEMI|PCR\w*|GNOMAD\w*|FRQ)(_|$)"
)
_NO_POPULATION_OF_RELEASE = re.compile(rf"^{MOVED[:-1]}|^(X[XY]$|{COHORT_SUFFIX.upper()})")
_OTHERS = r"N_(?:BI_GENOS|HOMREF|HOMALT|HET|HEMIREF|HEMIALT)|FREQ_(?:HOM|HET|HEMI)\w*|CN_(?:COUNT|FREQ)|MAF|NS"
_COUNTING = "|".join([*(key for way in _WAYS for key in way[1:] if key), _OTHERS])
COUNT_KEY = rf"(?:[^;=]*_)?(?:{_COUNTING}|(?i:nhomalt))(?:_[^;=]*)?"
"""Matches each INFO key that holds a count or a frequency."""

svtype, occurrences, total = pl.col("svtype"), pl.col("occurrences"), pl.col("total")


class _Fields:
    """The numbers in some records' other fields, by their keys in upper case."""

    def __init__(self, records: pl.DataFrame, pattern: str) -> None:
        self._info = other_fields(records)
        found = self._info.str.extract_all(f"(?i)(?:^|;)(?:{pattern})=").explode().drop_nulls().unique().sort()
        self.keys = {key.upper(): key for key in found.str.strip_chars(";=")}
        self._alt = with_columns_of(records, "alt_number")["alt_number"].fill_null(1) - 1
        self._in_table = with_columns_of(records, "columns")["columns"].is_not_null()  # whose rows have no ALTs

    def number(self, *keys: str | None) -> pl.Expr:
        """The first that a record has. Of a list that no declaration has narrowed, the value of the record's ALT."""
        present = [self.keys[key.upper()] for key in keys if key and key.upper() in self.keys]
        if not present:
            return pl.lit(None, pl.Float64)
        text = info_text(self._info, *present)
        if (several := text.str.contains(",", literal=True)).any():
            text = text.str.split(",").list.get(self._alt * several.fill_null(False), null_on_oob=True)
            text = text.set(several.fill_null(False) & self._in_table, None)
        value = pl.lit(text.cast(pl.Float64, strict=False))
        return pl.when(value.is_between(0, 2**53)).then(value)


def read_counts(records: pl.DataFrame, own_keys: Mapping[str, str]) -> pl.DataFrame:
    """The rows of the table counts, with `row` for variant_id. `own_keys` are the user's, by role."""
    if not may_count(records, own_keys):
        return _no_counts()
    own_keys = {role: valid_key(key) for role, key in own_keys.items()}
    ways = [*_own_ways(own_keys), *_WAYS]
    counted = "|".join(re.escape(key) for way in ways for key in way[1:] if key)
    single = [*_SAMPLE_SIZES, *_LOSSES, *_GAINS, "OBSERVATIONS", ABSENT_KEY]
    homozygotes = [*filter(None, [own_keys.get("hom")]), *_HOMOZYGOTES]
    fields = _Fields(records, "|".join([rf"(?:\w+_)?(?:{counted}|{'|'.join(homozygotes)})(?:_\w+)?", *single]))
    records = with_columns_of(records, "copy_state", "samples").with_columns(row=pl.int_range(pl.len()))
    overall = _first_of([*_stated(records, fields, ways, homozygotes, None), _observed(records, fields)])
    by_population = [
        _first_of(list(_stated(records, fields, ways, homozygotes, name))).with_columns(population=pl.lit(name))
        for name in _populations(fields, ways)
    ]
    rows = pl.concat([overall, *by_population], how="diagonal").join(overall, on="row", how="semi")
    return conform(rows, _no_counts().schema).sort("row", "population")


def counted_elsewhere(records: pl.DataFrame, uncarried: Bools, samples: int) -> pl.Series | None:
    """The INFO of the records that none of their samples carries, and that others are stated to have; else null.

    Those are counts that merge has moved, or an AN that is more than the samples can hold.
    """
    if not uncarried.any() or not is_filled(records, "info"):
        return None
    info = records["info"]
    moved = (";" + pl.lit(info)).str.extract_all(f";{MOVED}{COUNT_KEY}=[^;]*").list.join("")
    moved = moved.str.replace_all(f";{MOVED}", ";", literal=True).str.strip_prefix(";")
    larger = (info_number(info, "AN") > _MOST_PLOIDY * samples) & (info_number(info, "AC") > 0)
    found = pl.when(pl.lit(larger)).then(info).when(moved != "").then(moved)
    return pl.select(info=pl.when(pl.Series(uncarried)).then(found)).to_series()


def _no_counts() -> pl.DataFrame:
    return pl.DataFrame(schema=COUNTS).rename({"variant_id": "row"})


def may_count(records: pl.DataFrame, own_keys: Mapping[str, str]) -> bool:
    """A quick look, as most call sets have no counts."""
    keys = [*map(valid_key, own_keys.values()), *(key for way in _WAYS for key in way[2:] if key), *_SAMPLE_SIZES]
    pattern = "(?i)(^|[;\t])({})([=\t]|$)".format("|".join(key.replace("_", ".") for key in keys))
    if is_filled(records, "columns"):
        names = records["columns"].unique()
        if names.str.contains(pattern).any() or names.str.contains("(^|\t)info(\t|$)").any():
            return True
    return is_filled(records, "info") and bool(records["info"].str.contains(pattern).any())


def _own_ways(keys: Mapping[str, str]) -> Iterator[_Keys]:
    for unit, roles in (("alleles", ("ac", "an", "af")), ("people", ("carriers", "people", "frequency"))):
        if keys.keys() & set(roles):
            yield _Keys(unit, *map(keys.get, roles))


def _populations(fields: _Fields, ways: list[_Keys]) -> list[str]:
    """The P of keys such as P_AN and AF_P, but for sexes, subsets and maxima."""
    stems = "|".join(re.escape(key) for way in ways for key in (way.total, way.frequency) if key)
    plain = {key.upper() for way in ways for key in way[1:] if key}
    found = (re.fullmatch(f"(?i)(.+)_(?:{stems})|(?:{stems})_(.+)", key) for key in fields.keys.values())
    names = {(it[1] or it[2]).upper(): it[1] or it[2] for it in found if it and it[0].upper() not in plain}
    no_population = _NO_POPULATION_OF_RELEASE if PEOPLE_KEY in fields.keys else _NO_POPULATION
    return [name for upper, name in sorted(names.items()) if not no_population.search(upper)]


def _stated(
    records: pl.DataFrame, fields: _Fields, ways: list[_Keys], homozygotes: list[str], population: str | None
) -> Iterator[pl.DataFrame]:
    def number(*keys: str | None) -> pl.Expr:
        forms = ["{}"] if population is None else [f"{population}_{{}}", f"{{}}_{population}"]
        return fields.number(*(form.format(key) for key in keys if key for form in forms))

    # At an MCNV of gnomAD 2, each ALT is a total copy number, and AC and AN count the people who have it.
    state = pl.col("copy_state").str.extract("^CN=([0-9]+)$")
    is_normal = is_normal_copy_number(state.cast(pl.Int64, strict=False))
    for way in ways:
        size, frequency = number(way.total), number(way.frequency)
        if population is None and way.total == "AN":  # merge leaves out of AN the samples that had no record
            size = size + 2 * fields.number(ABSENT_KEY).fill_null(0)
        yield records.select(
            "row",
            unit=pl.when(state.is_null()).then(pl.lit(way.unit)).otherwise(pl.lit("people")),
            occurrences=number(way.occurrences).fill_null(frequency * size).round(),
            total=size,
            frequency=pl.when(size.is_null(), frequency <= 1).then(frequency),
            homozygotes=number(*homozygotes) if way.unit == "alleles" or way is _RELEASE else number(),
            is_reference=is_normal.fill_null(False),
            ac=number("AC") if way is _RELEASE else number(),
            an=number("AN") if way is _RELEASE else number(),
        )


def _observed(records: pl.DataFrame, fields: _Fields) -> pl.DataFrame:
    """DGV and DECIPHER. A listed variant was seen, so a count of 0 is one that was not made."""
    losses, gains = fields.number(*_LOSSES), fields.number(*_GAINS)
    both = fields.number("OBSERVATIONS").fill_null(losses.fill_null(0) + gains.fill_null(0))
    seen = pl.when(svtype == "DEL").then(losses).when(svtype.is_in(["DUP", "INS"])).then(gains).otherwise(both)
    seen, size = pl.max_horizontal(seen, pl.col("samples").list.len()), fields.number(*_SAMPLE_SIZES)
    return records.select(
        "row",
        unit=pl.lit("people"),
        occurrences=pl.when(seen > 0).then(pl.min_horizontal(seen, size)),
        total=size,
        is_reference=False,
    )


def _first_of(ways: list[pl.DataFrame]) -> pl.DataFrame:
    """For each record the first way that gives counts, or else the first that gives a frequency."""
    rows = pl.concat(ways, how="diagonal_relaxed")
    counted = rows.filter(total > 0, occurrences <= total).with_columns(frequency=occurrences / total)
    bare = rows.drop_nulls("frequency").with_columns(
        pl.lit(None, pl.Float64).alias(name) for name in ("occurrences", "total")
    )
    return pl.concat([counted, bare]).unique("row", keep="first")
