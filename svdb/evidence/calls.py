"""What a record says of a sample: carrier, reference or unknown. docs/evidence.md defines it."""

import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from svdb.formats.vcf.genotypes import FormatValues, formats_matching
from svdb.formats.vcf.info import ABSENT_KEY, info_number, info_text
from svdb.limits import MAX_PLOIDY
from svdb.model.arrays import Bools, Ints
from svdb.records.ploidy import normal_copies
from svdb.records.schema import Cells, is_filled, lookup, with_columns_of
from svdb.reference.contigs import plain_name_of

State = Literal["carrier", "reference", "unknown", "absent"]
"""A sample is absent from a merged record if its own call set had no record there."""

NEARLY_WHOLE = 0.25  # how far a copy number may be from a whole number


@dataclass(frozen=True)
class Call:
    """One sample at one record. `genotype` is GT or, if the copy number decided, what that implies."""

    state: State
    genotype: str = "./."
    by_copy_number: bool = False
    is_assumed: bool = False  # it is taken for reference, and was not called so
    as_given: str | None = None  # its GT, if that is to be written though it has more alleles than the person

    @property
    def text(self) -> str:
        """What a merged file has as its GT."""
        return self.as_given or self.genotype

    @cached_property
    def alleles(self) -> list[str]:
        """`1` is the record's allele, and `.` is not called."""
        return re.split("[/|]", self.genotype)

    @property
    def called(self) -> int:
        """What it adds to AN."""
        return len(self.alleles) - self.alleles.count(".")

    @property
    def is_whole(self) -> bool:
        """Whether every allele is called."""
        return self.called == len(self.alleles)

    @property
    def counted(self) -> int:
        """The same for frequencies, to which a carrier by copy number adds only if its genotype follows whole."""
        return 0 if self.by_copy_number and not self.is_whole else self.called

    @property
    def ploidy(self) -> int | None:
        """Unknown if nothing is called, as callers write `./.` and `.` for any."""
        return len(self.alleles) if self.called else None

    @property
    def copies(self) -> int | None:
        """How many of its chromosomes have the allele."""
        return self.alleles.count("1") if self.is_whole else None

    @property
    def haplotypes(self) -> int:
        """Which of them are known to have it, as bits."""
        return sum(1 << place for place, allele in enumerate(self.alleles[:MAX_PLOIDY]) if allele == "1")

    @property
    def is_phased(self) -> bool:
        """Whether it says which haplotype has the allele."""
        return "|" in self.genotype and len(set(self.alleles)) > 1

    def unphased(self) -> "Call":
        """The same, without saying which."""
        return replace(self, genotype="/".join(sorted(self.alleles))) if self.is_phased else self

    def with_ploidy(self, ploidy: int) -> "Call":
        """The call of a person who has so many copies there. Callers write a male's X as diploid.

        >>> [by_genotype(text).with_ploidy(1).genotype for text in ("0/1", "1/1", "./1", "0/0", "0/.", "./.")]
        ['1', '1', '1', '0', '.', './.']
        >>> TAKEN_AS_REFERENCE.with_ploidy(4).genotype, by_genotype("0/1").with_ploidy(4).genotype
        ('0/0/0/0', '0/1')
        """
        if ploidy == 0:
            return Call("unknown", ".")
        if self.is_assumed:
            return replace(self, genotype="/".join("0" * ploidy))
        if ploidy > 1 or not self.called:
            return self
        return replace(self, genotype={"carrier": "1", "reference": "0"}.get(self.state, "."))

    def joined(self, other: "Call") -> "Call":
        """The call of a sample that has the allele wherever either of two calls of the same haplotypes has it."""
        if len(self.alleles) != len(other.alleles):
            return self
        alleles = map(max, self.alleles, other.alleles)  # in the order . 0 1
        return replace(self, genotype=("|" if "|" in self.genotype else "/").join(alleles))


ABSENT = Call("absent")
TAKEN_AS_REFERENCE = Call("reference", "0/0", is_assumed=True)


class Calls(NamedTuple):
    """The calls of some cells. Cell i is of the record row[i] and the sample column[i], and is distinct[code[i]]."""

    row: Ints
    column: Ints
    distinct: list[Call]
    code: Ints

    def each(self, name: str) -> NDArray[Any]:
        """An attribute of each cell's call."""
        return np.array([getattr(call, name) for call in self.distinct])[self.code]

    def series(self, name: str, kind: type[pl.DataType]) -> pl.Series:
        """The same, for one that may be None."""
        return pl.Series(name, [getattr(call, name) for call in self.distinct], kind).gather(self.code)

    def are(self, *states: State) -> Bools:
        """Which cells are in one of some states."""
        return np.array([call.state in states for call in self.distinct], bool)[self.code]

    def only(self, cells: Ints | Bools) -> "Calls":
        """Some of the cells."""
        return Calls(self.row[cells], self.column[cells], self.distinct, self.code[cells])


def read_calls(records: pl.DataFrame, cells: Cells, widths: Ints) -> Calls:
    """Interpret some cells of records, each of which has `widths` sample columns. Those left out must be reference."""
    calls = Calls(cells.row, cells.column, [by_genotype(text) for text in cells.genotypes], cells.code)
    return _with_absent(records, _with_copy_numbers(records, calls), widths)


def with_no_calls_as_reference(records: pl.DataFrame, calls: Calls, chosen: Bools) -> Calls:
    """For --no-call-as-ref, in the `chosen` records. Half a genotype, and a record without GT, stay unknown."""
    has_genotypes = formats_matching(records, "^GT(:|$)").to_numpy()
    is_blank = calls.are("unknown", "absent") & (calls.each("called") == 0) & (chosen & has_genotypes)[calls.row]
    code = np.where(is_blank, len(calls.distinct), calls.code)
    return calls._replace(distinct=[*calls.distinct, TAKEN_AS_REFERENCE], code=code)


@lru_cache(maxsize=4096)
def by_genotype(genotype: str) -> Call:
    """One allele makes a carrier, but only a whole genotype makes a sample reference."""
    call = Call("unknown", genotype or "./.")
    return replace(call, state="carrier" if "1" in call.alleles else "reference" if call.is_whole else "unknown")


def by_copy_number(call: Call, found: str, expected: str | None, svtype: str, state: str | None, contig: str) -> Call:
    """For a sample without a called GT. Where its sex would decide, and is not known, it stays unknown."""
    copies = _copies(found)
    normal = _possible_ploidies(contig, copies) if expected is None else [_whole(expected)]
    if copies is None or not 0 < min(normal) <= MAX_PLOIDY:
        return call
    verdicts = [_against(copies, ploidy, svtype, state) for ploidy in normal]
    if len({verdict for verdict, _ in verdicts}) > 1 or verdicts[0][0] == "unknown":
        return call
    verdict, implied = verdicts[-1]
    if svtype == "CNV":  # it has no one allele that a genotype could count
        implied = call.genotype
    elif len(normal) > 1 and verdict == "carrier":
        implied = "./1"
    if call.state == "carrier" and (implied != call.genotype or svtype == "CNV"):  # else CN says all that GT does
        return call
    return Call(verdict, implied, by_copy_number=True)


def _possible_ploidies(contig: str, copies: float | None) -> list[int]:
    """One for each sex. A sample with a copy of Y is not of the sex that has none."""
    fewest, most = normal_copies(contig)
    if fewest == 0:
        return [most if copies else 0]
    return list(range(fewest, most + 1))


def _against(copies: float, ploidy: int, svtype: str, state: str | None) -> tuple[State, str]:
    change = {"DEL": ploidy - copies, "DUP": copies - ploidy}.get(svtype, abs(copies - ploidy))
    is_mosaic = copies != round(copies)
    if state is not None and is_mosaic:
        return "unknown", "./."
    if state is not None and state.startswith("CN="):
        change = int(state == f"CN={copies:.0f}")
    elif state is not None and change > 0:  # the total does not tell which of a site's alleles make it up
        return "unknown", "./."
    if change <= 0:
        return "reference", "/".join("0" * ploidy)
    if not is_mosaic and (svtype == "DEL" or change == 1 or ploidy == 1):
        return "carrier", "/".join(("1" * min(round(change), ploidy)).rjust(ploidy, "0"))
    return "carrier", "/".join("1".rjust(ploidy, "."))  # two further copies may lie on one chromosome


def _copies(text: str) -> float | None:
    """A number near a whole one is that. Any other is a mosaic's.

    >>> _copies("2.02"), _copies("2.6"), _copies(".")
    (2, 2.6, None)
    """
    if not re.fullmatch(r"[0-9]{1,6}(\.[0-9]*)?", text):
        return None
    return round(float(text)) if abs(float(text) - round(float(text))) <= NEARLY_WHOLE else float(text)


def _whole(text: str) -> int:
    copies = _copies(text)
    return copies if isinstance(copies, int) else 0


def _with_copy_numbers(records: pl.DataFrame, calls: Calls) -> Calls:
    dosed = formats_matching(records, "(^|:)CN(:|$)")
    if dosed.any():
        dosed &= records["svtype"].is_in(["DEL", "DUP", "CNV"])
    if not dosed.any() or not len(
        cells := np.flatnonzero(dosed.to_numpy()[calls.row] & ~calls.each("is_whole").astype(bool))
    ):
        return calls
    values = FormatValues(records, calls.row[cells], calls.column[cells])
    site = with_columns_of(records, "copy_state").select("svtype", "copy_state", plain_name_of(pl.col("chrom")))
    facts = pl.DataFrame({"code": calls.code[cells], "found": values["CN"].fill_null("."), "expected": values["ECN"]})
    facts = facts.hstack(site[calls.row[cells]])
    kinds = facts.unique(maintain_order=True)
    more = [by_copy_number(calls.distinct[code], *rest) for code, *rest in kinds.iter_rows()]
    numbered = kinds.with_row_index(offset=len(calls.distinct))
    code = calls.code.copy()
    code[cells] = facts.join(numbered, on=facts.columns, how="left", nulls_equal=True, maintain_order="left")["index"]
    return calls._replace(distinct=[*calls.distinct, *more], code=code)


def _with_absent(records: pl.DataFrame, calls: Calls, widths: Ints) -> Calls:
    """A merged VCF has `./.` for a sample whose file had no record. N_ABSENT or SUPP_VEC tells it from a no-call."""
    if not is_filled(records, "info") or not records["info"].str.contains(f"SUPP_VEC=|{ABSENT_KEY}=").any():
        return calls

    def count(cells: Bools) -> Ints:
        return np.bincount(calls.row[cells], minlength=records.height)

    stated = info_number(records["info"], ABSENT_KEY).fill_null(-1).to_numpy()
    vector = info_text(records["info"], "SUPP_VEC").fill_null("")
    by_sample = (vector.str.len_bytes().to_numpy() == widths)[calls.row]
    digit = pl.select(pl.lit(vector.gather(calls.row)).str.slice(pl.Series(calls.column), 1)).to_series()
    unreported = by_sample & (digit == "0").to_numpy()
    blank, carrier = calls.are("unknown") & (calls.each("called") == 0), calls.are("carrier")
    fits = np.where(stated < 0, count(carrier) > 0, count(blank & unreported) == stated) & (
        count(carrier & unreported) == 0
    )
    absent = blank & ((count(blank) == stated)[calls.row] | (unreported & fits[calls.row]))
    return calls._replace(distinct=[*calls.distinct, ABSENT], code=np.where(absent, len(calls.distinct), calls.code))


def phase_sets(records: pl.DataFrame, calls: Calls) -> pl.Series:
    """PS, or a number for PSL, of each cell whose call is phased.

    Without one, a phased call is in its call set's one unnamed set.
    """
    found = pl.repeat(None, len(calls.row), dtype=pl.String, eager=True).alias("phase_set")
    if (stated := formats_matching(records, ":PSL?(:|$)")).any():
        cells = np.flatnonzero(
            stated.to_numpy()[calls.row] & np.array(["|" in it.genotype for it in calls.distinct])[calls.code]
        )
        values = FormatValues(records, calls.row[cells], calls.column[cells])
        found.scatter(cells, values["PS"].fill_null(lookup(values["PSL"], _number_for_sets)))
    return found


def _number_for_sets(names: str) -> str | None:
    """PSL names a set for each allele. A merged file writes PS, which must be a number."""
    distinct = sorted(set(names.split(",")) - {"."})
    return str(zlib.crc32(",".join(distinct).encode()) % 10**9) if distinct else None


def carrier_names(calls: Calls, samples: Sequence[str], records: int) -> pl.Series:
    """For each record, a list."""
    carriers = calls.only(calls.are("carrier"))
    names = pl.DataFrame({"row": carriers.row, "name": pl.Series(samples, dtype=pl.String).gather(carriers.column)})
    rows = pl.DataFrame({"row": np.arange(records)})
    return rows.join(names.group_by("row").agg("name"), on="row", how="left", maintain_order="left")["name"].fill_null(
        []
    )
