"""The counts that a source states for its records, in INFO or in a table's columns. docs/evidence.md lists the keys."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import polars as pl

from svdb.evidence.count_fields import CountFields, key_of
from svdb.execution.spool import conform
from svdb.formats.vcf.info import ABSENT_KEY, COHORT_SUFFIX, PEOPLE_KEY, info_number
from svdb.model.arrays import Bools
from svdb.records.ploidy import is_normal_copy_number
from svdb.records.schema import Gravity, Tally, is_filled, with_columns_of
from svdb.store.schema import COUNTS

MOVED = "SOURCE_"  # before the keys of a source's counts, where merge writes new ones
_MOST_PLOIDY = 4


class _Keys(NamedTuple):
    """One way to state how common a variant is."""

    unit: str
    occurrences: str | None
    total: str | None
    frequency: str | None
    is_named: bool = False
    """By the user, or by the convention of the file's writer."""

    @property
    def keys(self) -> list[str]:
        return [key for key in (self.occurrences, self.total, self.frequency) if key]


_RELEASE = _Keys("people", "N_CARRIERS", PEOPLE_KEY, None)
_WAYS = (  # the first that a record has counts
    _RELEASE,
    _Keys("people", "CN_NONREF_COUNT", "CN_NUMBER", "CN_NONREF_FREQ"),
    _Keys("alleles", "AC", "AN", "AF"),
    _Keys("people", "SC", "SN", "SF"),
    _Keys("alleles", "ALLELE_COUNT", "ALLELE_NUMBER", "ALLELE_FREQUENCY"),
    _Keys("people", "NUM_SAMPLES", "NUM_UNIQUE_SAMPLES_TESTED", None),
    _Keys("people", "NUM_SAMPLES", "NUMBER_OF_UNIQUE_SAMPLES_TESTED", None),
)
_HOMOZYGOTES = ("N_HOMALT", "NHOMALT")
_BY_ZYGOSITY = ("AC_HOM", "AC_HET", "AC_HEMI")
_MARKED_FREQUENCY = "FREQUENCY"  # which is read only with a mark of percent, as it means anything in other files
_SAMPLE_SIZES = ("SAMPLESIZE", "SAMPLE_SIZE")
_LOSSES = ("OBSERVEDLOSSES", "OBSERVED_LOSSES", "DELETION_OBSERVATIONS", "LOSS")
_GAINS = ("OBSERVEDGAINS", "OBSERVED_GAINS", "DUPLICATION_OBSERVATIONS", "GAIN")
_NO_POPULATION = re.compile(
    rf"^{MOVED[:-1]}|(^|_)((FE)?MALE|X[XY]|(POP|GRP)?MAX|MIN|CONTROLS|NON|RAW|ADJ|HOM|HET|HEMI|PCR\w*|GNOMAD\w*|FRQ)(_|$)"
    "|PERCENT|PCT$"
)
_NO_POPULATION_OF_RELEASE = re.compile(rf"^{MOVED[:-1]}|^(X[XY]$|{COHORT_SUFFIX.upper()})")
_OTHERS = r"N_(?:BI_GENOS|HOMREF|HOMALT|HET|HEMIREF|HEMIALT)|FREQ_(?:HOM|HET|HEMI)\w*|CN_(?:COUNT|FREQ)|MAF|NS"
_COUNTING = "|".join([*(key for way in _WAYS for key in way.keys), _OTHERS])
COUNT_KEY = rf"(?:[^;=]*_)?(?:{_COUNTING}|(?i:nhomalt))(?:_[^;=]*)?"
"""Matches each INFO key that holds a count or a frequency."""

svtype, occurrences, total = pl.col("svtype"), pl.col("occurrences"), pl.col("total")


def read_counts(records: pl.DataFrame, own_keys: Mapping[str, str], tally: Tally | None = None) -> pl.DataFrame:
    """The rows of the table counts, with `row` for variant_id. `own_keys` are the user's or the writer's, by role."""
    if not may_count(records, own_keys):
        return _no_counts()
    tally = tally or Tally()
    ways = [*_own_ways(own_keys), *_WAYS]
    counted = "|".join(re.escape(key_of(key)) for way in ways for key in way.keys)
    single = [*_SAMPLE_SIZES, *_LOSSES, *_GAINS, "OBSERVATIONS", _MARKED_FREQUENCY, ABSENT_KEY]
    homozygotes = "|".join(re.escape(key_of(key)) for key in (own_keys.get("hom"), *_HOMOZYGOTES, *_BY_ZYGOSITY) if key)
    pattern = "|".join([rf"(?:\w+_)?(?:{counted}|{homozygotes})(?:_\w+)?", *single])
    fields = CountFields(records, pattern, own_keys.values())
    records = with_columns_of(records, "copy_state", "samples", "line").with_columns(row=pl.int_range(pl.len()))

    def stated(population: str | None) -> list[pl.DataFrame]:
        return [_possible(_stated(records, fields, way, own_keys.get("hom"), population), way, tally) for way in ways]

    overall = _first_of([*stated(None), _observed(records, fields), _in_percent(records, fields)])
    by_population = [
        _first_of(stated(name)).with_columns(population=pl.lit(name)) for name in _populations(fields, ways)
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
    keys = [*(key for way in _WAYS for key in (way.total, way.frequency) if key), *_SAMPLE_SIZES]
    keys += map(key_of, own_keys.values())
    names = "|".join(key.replace("_", ".") for key in keys)
    pattern = f"(?i)(^|[;\t])(({names})[^0-9a-z\t=]*([=\t]|$)|{_MARKED_FREQUENCY}[^\t;]*%)"
    if is_filled(records, "columns"):
        headers = records["columns"].unique()
        if headers.str.contains(f"{pattern}|(^|\t)(info|{_MARKED_FREQUENCY})(\t|$)").any():
            return True
    return is_filled(records, "info") and bool(records["info"].str.contains(pattern).any())


def _own_ways(keys: Mapping[str, str]) -> Iterator[_Keys]:
    for unit, roles in (("alleles", ("ac", "an", "af")), ("people", ("carriers", "people", "frequency"))):
        if keys.keys() & set(roles):
            count, size, share = map(keys.get, roles)
            yield _Keys(unit, count, size, share, is_named=True)


def _populations(fields: CountFields, ways: list[_Keys]) -> list[str]:
    """The P of keys such as P_AN and AF_P, but for sexes, subsets and maxima."""
    stems = "|".join(re.escape(key_of(key)) for way in ways for key in (way.total, way.frequency) if key)
    plain = {key_of(key) for way in ways for key in way.keys}
    found = (
        re.fullmatch(f"(?i)(.+)_(?:{stems})|(?:{stems})_(.+)", key)
        for key in (it.rstrip("_") for it in fields.keys.values())
    )
    names = {(it[1] or it[2]).upper(): it[1] or it[2] for it in found if it and it[0].upper() not in plain}
    no_population = _NO_POPULATION_OF_RELEASE if PEOPLE_KEY in fields.keys else _NO_POPULATION
    return [name for upper, name in sorted(names.items()) if not no_population.search(upper)]


def _stated(
    records: pl.DataFrame, fields: CountFields, way: _Keys, own_hom: str | None, population: str | None
) -> pl.DataFrame:
    """The counts of the records that have any in one way."""

    def forms(*keys: str | None) -> list[str]:
        given = [key for key in keys if key]
        if population is None:
            return given
        return [form for key in map(key_of, given) for form in (f"{population}_{key}", f"{key}_{population}")]

    def number(*keys: str | None) -> pl.Expr:
        return fields.number(*forms(*keys))

    # At an MCNV of gnomAD 2, each ALT is a total copy number, and AC and AN count the people who have it.
    state = pl.col("copy_state").str.extract("^CN=([0-9]+)$")
    is_normal = is_normal_copy_number(state.cast(pl.Int64, strict=False))
    count, size, frequency = number(way.occurrences), number(way.total), fields.share(*forms(way.frequency))
    if population is None and way.total == "AN":  # merge leaves out of AN the samples that had no record
        size = size + 2 * fields.number(ABSENT_KEY).fill_null(0)
    homozygotes = number(own_hom)
    if way.unit == "alleles" or way is _RELEASE:
        homozygotes = number(own_hom, *_HOMOZYGOTES).fill_null(_people_of_ac_hom(count, *map(number, _BY_ZYGOSITY)))
    rows = records.select(
        "row",
        "line",
        unit=pl.when(state.is_null()).then(pl.lit(way.unit)).otherwise(pl.lit("people")),
        occurrences=count,
        total=size,
        frequency=frequency,
        homozygotes=homozygotes,
        is_reference=is_normal.fill_null(False),
        ac=number("AC") if way is _RELEASE else number(),
        an=number("AN") if way is _RELEASE else number(),
        in_table=pl.lit(fields.in_table),
    )
    return rows.filter(occurrences.is_not_null() | pl.col("frequency").is_not_null())


def _people_of_ac_hom(ac: pl.Expr, hom: pl.Expr, het: pl.Expr, hemi: pl.Expr) -> pl.Expr:
    """bcftools counts alleles in AC_Hom, and ExAC people. The sums tell which; where they do not, it is unknown."""
    rest = ac - het - hemi.fill_null(0)
    is_alleles = (rest == hom) | (het.is_null() & (2 * hom > ac) & (hom % 2 == 0))
    is_people = (rest == 2 * hom) | (hom % 2 == 1) | (hom == 0)
    return pl.when(is_alleles).then(hom / 2).when(is_people).then(hom)


def _possible(rows: pl.DataFrame, way: _Keys, tally: Tally) -> pl.DataFrame:
    """Without the values that cannot be right, of which the user is told."""
    frequency, homozygotes = pl.col("frequency"), pl.col("homozygotes")
    if rows.height:
        is_too_high = (frequency > 1) & (occurrences.is_null() | total.is_null())
        may_be_percent = is_too_high & (frequency <= 100) & (pl.col("in_table") | way.is_named)
        role = "af" if way.unit == "alleles" else "frequency"
        remedy = f"If it is in percent, give --count-key {role}={way.frequency}%"
        tally.note(rows, may_be_percent, f"{way.frequency} is above 1. {remedy}", Gravity.REFUSAL)
        tally.fault(rows, is_too_high & ~may_be_percent, f"{way.frequency} is above 1, and is not used")
        tally.fault(rows, occurrences > total, f"{way.occurrences} is more than {way.total}, so neither is used")
        if way.is_named and way.occurrences and not way.total:
            role = "an" if way.unit == "alleles" else "people"
            tally.fault(rows, occurrences >= 0, f"{way.occurrences} is not used without --count-key {role}=KEY")

    frequency = pl.when(frequency <= 1).then(frequency)
    rows = rows.with_columns(
        occurrences=occurrences.fill_null(frequency * total).round(), frequency=pl.when(total.is_null()).then(frequency)
    )
    too_many = homozygotes * pl.when(pl.col("unit") == "alleles").then(2).otherwise(1) > occurrences
    if rows.height:
        tally.fault(rows, too_many, "there are more homozygotes than the count allows, so they are not used")
    return rows.with_columns(pl.when(~too_many.fill_null(False)).then(homozygotes)).drop("line", "in_table")


def _in_percent(records: pl.DataFrame, fields: CountFields) -> pl.DataFrame:
    """Such as `Frequency=0.10%`. Without it, the named carriers would be taken for the whole study."""
    frequency = fields.share(_MARKED_FREQUENCY, only_percent=True)
    rows = records.select("row", unit=pl.lit("people"), frequency=frequency, is_reference=False)
    return rows.filter(pl.col("frequency") <= 1)


def _observed(records: pl.DataFrame, fields: CountFields) -> pl.DataFrame:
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
