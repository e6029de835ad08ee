"""Taking erased people out of call sets: when they are erased, and whenever a file brings them again."""

import json
import logging
import re
from collections.abc import Collection, Sequence
from dataclasses import asdict, replace
from functools import partial

import numpy as np
import polars as pl

from svdb.errors import InputError
from svdb.evidence.calls import read_calls
from svdb.evidence.counts import COUNT_KEY
from svdb.evidence.samples import is_placeholder, stored_names
from svdb.execution.spool import among, conform, read_parts
from svdb.formats.inputs import open_records
from svdb.formats.vcf.genotypes import unusual_cells
from svdb.formats.vcf.info import ABSENT_KEY, info_number, info_text
from svdb.formats.writers.extras import OF_CLUSTERS
from svdb.ingest.pieces import SourceFile
from svdb.ingest.reading import keep_only
from svdb.ingest.recipe import Interpretation
from svdb.messages import listed
from svdb.records.schema import is_filled
from svdb.store.catalog import CallSet
from svdb.store.erased import Erased, is_ordinary
from svdb.store.schema import CALLSET_TABLES, CARRIERS
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")

_TEXTS = ("id", "study", "info", "format", "genotypes", "columns", "cells")
"""The columns of a record in which a name may stand."""
_OF_ALL_SAMPLES = "|".join(
    [r"\w*SUPP(?:_VEC)?(?:_EXT)?", r"\w*IDLIST\w*", r"ALLVARS\w*", ABSENT_KEY, *map(str.upper, OF_CLUSTERS)]
)
"""The INFO keys in which merging tools have a digit, an ID or a count for each sample."""
_NO_TEXT = "(not kept, as it held an erased person)"


def is_wholly_erased(erased: Erased, name: str, people: Collection[str]) -> bool:
    """Whether a call set is of erased people alone. One that names nobody is taken to be of whom it is named after."""
    if real := [person for person in people if not is_placeholder(person)]:
        return len(real) == len(people) and all(map(erased.has, real))
    return erased.is_in(name) and len(people) <= 1


def is_of_the_erased(erased: Erased, callset: CallSet) -> bool:
    """The same, for a stored call set. A study with counts of its own has more people than it names."""
    return callset.evidence != "counts" and is_wholly_erased(erased, callset.name, callset.everyone)


def holds_only_the_erased(erased: Erased, file: SourceFile) -> bool:
    """The same, from a file's header. One that cannot be read says so when it is read."""
    meaning = file.recipe.meaning
    try:
        with open_records(file.path, file.name, file.recipe.encoding, hints=meaning.hints) as source:
            columns = source.reader.description.samples
        samples = stored_names(file.name, columns, meaning.samples_by_file, meaning.renamed, file.path)
    except InputError:
        return False
    return is_wholly_erased(erased, file.name, samples)


def keep_out_the_erased(space: Workspace, file: SourceFile) -> None:
    """For a call set that has just been read."""
    catalog, erased = space.catalog, space.catalog.erased
    if not erased:
        return
    callset = catalog.callsets[file.name]
    if is_of_the_erased(erased, callset):
        catalog.drop(file.name)
        raise InputError(file.path, "is of a person who was erased from this database", "Leave the file out.")
    if names := [person for person in callset.everyone if erased.has(person)]:
        log.warning("%s: %s was erased from this database, and is left out.", file.path, listed(names))
        strip(space, file.name, names)
    catalog.callsets[file.name] = with_names_hidden(erased, catalog.callsets[file.name])


def with_names_hidden(erased: Erased, callset: CallSet) -> CallSet:
    """A call set's row in the catalog, without the erased names."""
    how = dict(callset.how)
    if "interpretation" in how:
        how["interpretation"] = asdict(Interpretation.of(callset).as_stored(erased))
    if "origins" in how:
        origins = how["origins"].items()
        how["origins"] = {new: list(map(erased.replaced, olds)) for new, olds in origins if not erased.has(new)}
    return replace(
        callset,
        path=erased.hidden(callset.path),
        header=erased.hidden(callset.header),
        reading=callset.reading and json.dumps(how),
        cohort=callset.cohort and erased.hidden_name(callset.cohort),
        covers=callset.covers and erased.hidden(callset.covers),
    )


def mentioning(space: Workspace, names: Collection[str]) -> set[str]:
    """The call sets in whose records some erased names stand."""
    catalog, found = space.catalog, set()
    if not (sought := [name for name in names if not is_ordinary(name)]):
        return set()
    for table, columns in (("variants", _TEXTS), ("rejected", ("reason", "text"))):
        parts = catalog.table(table)
        space.verify(parts)
        for column in columns:
            filled = [part for part in parts if column in part.columns]
            rows = read_parts(filled, ["callset", column], pl.col(column).str.contains_any(sought))
            for callset, text in rows.select("callset", column).unique().iter_rows() if rows.height else ():
                if callset not in found and catalog.erased.hidden(text) != text:
                    found.add(callset)
    return found


def strip(space: Workspace, name: str, names: Collection[str]) -> None:
    """Take out of a call set the columns of some people, the records that only they carry, and their names."""
    catalog, erased = space.catalog, space.catalog.erased
    space.verify(part for table in CALLSET_TABLES for part in catalog.table(table, [name]))
    old = catalog.callsets[name]
    columns = [number for number, sample in enumerate(old.samples) if erased.has(sample)]
    counted = conform(read_parts(catalog.table("counts", [name]), ["variant_id"]), CARRIERS)["variant_id"]
    private = _carried_only_by(space, name, names)

    def without_them(records: pl.DataFrame) -> pl.DataFrame:
        records = records.filter(~among(private)).with_columns(callset=pl.lit(name))
        if columns and records.height:
            records = _without_columns(records, columns, len(old.samples), counted)
        return _without_names(records, erased, names, has_columns=bool(old.samples))

    samples = [sample for sample in old.samples if not erased.has(sample)]
    catalog.callsets[name] = replace(old, samples=samples, people=_overview_without(erased, old))
    keep_only(space, name, without_them)
    _hide_in_rejected(space, name, is_joint=any(map(erased.has, old.everyone)))


def rename(space: Workspace, old_name: str, name: str) -> None:
    """Give a call set another name in the catalog. `strip` then gives that to its records."""
    catalog = space.catalog
    catalog.callsets[name] = replace(catalog.callsets.pop(old_name), name=name)
    for table in CALLSET_TABLES:
        catalog.parts[table, name] = catalog.parts.pop((table, old_name), [])


def _carried_only_by(space: Workspace, name: str, names: Collection[str]) -> pl.Series:
    carriers = conform(read_parts(space.catalog.table("carriers", [name]), ["variant_id", "sample"]), CARRIERS)
    records = carriers.group_by("variant_id").agg(is_private=pl.col("sample").is_in(list(names)).all())
    return records.filter("is_private")["variant_id"]


def _overview_without(erased: Erased, callset: CallSet) -> str:
    overview = dict(callset.overview)
    overview["named"] = {
        erased.hidden_name(study): others
        for study, people in overview["named"].items()
        if (others := [person for person in people if not erased.has(person)])
    }
    overview["counted"] = list(map(erased.hidden_name, overview["counted"]))
    if "ploidies" in overview:
        overview["ploidies"] = {sample: it for sample, it in overview["ploidies"].items() if not erased.has(sample)}
    return json.dumps(overview, sort_keys=True)


def _without_columns(records: pl.DataFrame, columns: Sequence[int], width: int, counted: pl.Series) -> pl.DataFrame:
    """The records that are `counted` have counts of other people than their samples, and keep those."""
    if not is_filled(records, "genotypes"):
        return records
    kept = [number for number in range(width) if number not in columns]
    cells = pl.col("genotypes").str.split("\t").list.gather(kept, null_on_oob=True).list.join("\t")
    if not is_filled(records, "info"):
        return records.with_columns(cells)

    # AC less the others' alleles would be their genotype. So all that sums over the samples goes, or is made again.
    info = (";" + pl.col("info")).str.replace_all(f";(?:{_OF_ALL_SAMPLES})=[^;]*", "")
    info = pl.when(among(counted)).then(info).otherwise(info.str.replace_all(f";{COUNT_KEY}=[^;]*", ""))
    again = _absences_without(records, columns, width)
    info = pl.concat_str(info, *again, ignore_nulls=True).str.strip_prefix(";").replace("", None)
    return records.with_columns(cells, info=info)


def _absences_without(records: pl.DataFrame, columns: Sequence[int], width: int) -> list[pl.Expr]:
    """SUPP_VEC and N_ABSENT for the other samples, which tell a sample without a record from one that is not called."""
    calls = read_calls(records, unusual_cells(records), np.full(records.height, width))
    theirs = calls.are("absent") & np.isin(calls.column, columns)
    absent = pl.lit(info_number(records["info"], ABSENT_KEY) - np.bincount(calls.row[theirs], minlength=records.height))
    vector = pl.lit(info_text(records["info"], "SUPP_VEC"))
    kept = [number for number in range(width) if number not in columns]
    digits = vector.str.split("").list.gather(kept, null_on_oob=True).list.join("")
    digits = pl.when(vector.str.len_bytes() == width).then(digits)
    return [
        ";SUPP=" + digits.str.count_matches("1").cast(pl.String),
        ";SUPP_VEC=" + digits,
        f";{ABSENT_KEY}=" + absent.cast(pl.String),
    ]


def _without_names(records: pl.DataFrame, erased: Erased, names: Collection[str], *, has_columns: bool) -> pl.DataFrame:
    if is_filled(records, "samples"):
        is_another = ~pl.element().is_in(list(names))
        records = records.with_columns(pl.col("samples").list.eval(pl.element().filter(is_another)))
    in_lists = partial(_without_list_items, erased)
    rules = {"info": partial(_without_info_items, erased) if has_columns else in_lists, "cells": in_lists}
    rules["study"] = partial(erased.hidden_name)
    for column in (name for name in _TEXTS if is_filled(records, name)):
        texts = records[column]
        sought = [name for name in names if column == "study" or not is_ordinary(name)]
        found = texts.filter(texts.str.contains_any(sought)).unique() if sought else texts.clear()
        if len(found):
            rule = rules.get(column, erased.hidden)
            records = records.with_columns(texts.replace(found, [rule(text) or None for text in found]))
    return records


def _without_info_items(erased: Erased, info: str) -> str:
    """An item that names a sample of a joint file has that sample's values, as SVDB's `K1_SAMPLE=...` does."""
    return ";".join(item for item in info.split(";") if erased.hidden(item) == item)


def _without_list_items(erased: Erased, text: str) -> str:
    """For a study's list of carriers.

    >>> _without_list_items(Erased().adding(["NA2"]), "SAMPLES=NA1,NA2,NA3;OTHERS=NA2,NA20")
    'SAMPLES=NA1,NA3;OTHERS=NA20'
    """

    def without_them(items: re.Match[str]) -> str:
        return ",".join(item for item in items[0].split(",") if not erased.has(item.strip()) or is_ordinary(item))

    return erased.hidden(re.sub(r'[^\t;="]+', without_them, text))


def _hide_in_rejected(space: Workspace, name: str, *, is_joint: bool) -> None:
    """A line that could not be read cannot be taken apart either."""
    catalog, spool = space.catalog, space.spool("rejected")
    for part in catalog.table("rejected", [name]):
        rows = conform(part.read(), CALLSET_TABLES["rejected"])
        texts = [_NO_TEXT if is_joint else catalog.erased.hidden(text or "") for text in rows["text"]]
        reasons = list(map(catalog.erased.hidden, rows["reason"]))
        spool.add(rows.with_columns(callset=pl.lit(name), text=pl.Series(texts), reason=pl.Series(reasons)))
    catalog.parts["rejected", name] = spool.parts
