"""The evidence of records, as the rows that a call set stores beside them."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.evidence.calls import Calls, phase_sets, read_calls, with_no_calls_as_reference
from svdb.evidence.copy_changes import copy_changes
from svdb.evidence.counts import counted_elsewhere, may_count, read_counts
from svdb.formats.values import blank_as_null, split_list
from svdb.formats.vcf.conventions import stored_convention
from svdb.formats.vcf.copy_states import copy_states
from svdb.formats.vcf.info import info_text
from svdb.model.arrays import Ints
from svdb.records.schema import Cells, Description, Tally, chunk_number, is_filled, with_columns_of

_NAMING_KEYS = ("SAMPLE", "SAMPLES")
_OF_THE_WHOLE_FILE = ("named", "counted", "totals", "types", "contigs", "ploidies")


class Evidence(NamedTuple):
    """Records with the columns that evidence adds, and tables in which `row` stands for variant_id."""

    records: pl.DataFrame
    tables: dict[str, pl.DataFrame]


@dataclass(frozen=True)
class EvidenceReader:
    """Reads the evidence of one call set. `samples` are its columns, under the names that they are stored by."""

    description: Description
    samples: Sequence[str]
    keys: Mapping[str, str] = field(default_factory=dict)
    renamed: Mapping[str, str] = field(default_factory=dict)
    chunks: int = 1  # or of a stack of so many chunks, whose `samples` follow one another
    no_call_as_ref: bool = False

    def read(self, records: pl.DataFrame, cells: Cells | None, tally: Tally | None = None) -> Evidence:
        """`cells` are at least those of the records' sample columns that are not plainly reference.

        The `tally` is told of counts that cannot be right.
        """
        if (states := copy_states(records, self.description.header)) is not None:
            records = records.with_columns(copy_state=states)
        records = self._with_names(records)
        carried: Calls | None = None
        tables, counted, uncalled = {}, records, np.ones(records.height, bool)
        if self.samples and cells is not None:
            width = len(self.samples) // self.chunks
            calls = read_calls(records, cells, np.full(records.height, width))
            if self.no_call_as_ref:
                calls = with_no_calls_as_reference(records, calls, np.ones(records.height, bool))
            carriers, unknown, absent = (
                np.bincount(calls.row[calls.are(state)], minlength=records.height)
                for state in ("carrier", "unknown", "absent")
            )
            uncalled = unknown + absent == width
            nobody = pl.lit(pl.Series((carriers + unknown == 0) & ~uncalled))
            named = with_columns_of(records, "samples")["samples"].list.len().fill_null(0) > 0
            records = records.with_columns(all_reference=pl.when(nobody, ~named).then(True))
            tables, carried = self._by_sample(records, calls), calls
            if (outside := counted_elsewhere(records, carriers == 0, width)) is not None:
                counted, uncalled = (
                    records.with_columns(outside.fill_null(records["info"])),
                    uncalled | outside.is_not_null().to_numpy(),
                )
        if is_filled(records, "samples"):
            names = records.select(row=pl.int_range(pl.len()), sample="samples").explode("sample").drop_nulls()
            tables["carriers"] = pl.concat([*filter(len, [tables.get("carriers", names[:0])]), names], how="diagonal")
        if len(rows := np.flatnonzero(uncalled)):
            tables["counts"] = self._counts(counted if len(rows) == records.height else counted[rows], rows, tally)
        if (records["svtype"] == "CNV").any():
            carried = None if carried is None else carried.only(carried.are("carrier"))
            records = records.with_columns(copy_changes(records, carried, self.description.header))
        return Evidence(records, tables)

    def _counts(self, records: pl.DataFrame, rows: Ints, tally: Tally | None) -> pl.DataFrame:
        """The counts that some records state. Each file spells its keys in its own way, so each is read by itself."""
        files = [records.with_columns(row=rows)]
        keys = {**stored_convention(self.description.header).count_keys, **self.keys}
        if self.chunks > 1 and may_count(records, keys):
            files = files[0].with_columns(file=chunk_number()).partition_by("file")
        found = []
        for file in files:
            counts = read_counts(file, keys, tally)
            found.append(counts.with_columns(file["row"].gather(counts["row"])))
        return pl.concat(found)

    def _with_names(self, records: pl.DataFrame) -> pl.DataFrame:
        """Fill `samples` from INFO, as dbVar names its carriers, and rename them. `named_as` has the old names."""
        keys = [self.keys["samples"]] if "samples" in self.keys else _NAMING_KEYS
        if (
            not self.samples
            and is_filled(records, "info")
            and records["info"].str.contains_any([f"{key}=" for key in keys]).any()
        ):
            named = split_list(blank_as_null(pl.lit(info_text(records["info"], *keys))), encoded=True)
            records = with_columns_of(records, "samples").with_columns(pl.col("samples").fill_null(named))
        if self.renamed and is_filled(records, "samples"):
            renamed = pl.col("samples").list.eval(pl.element().replace(dict(self.renamed)))
            records = records.with_columns(renamed.list.unique(maintain_order=True), named_as="samples")
        return records

    def _by_sample(self, records: pl.DataFrame, calls: Calls) -> dict[str, pl.DataFrame]:
        first = records.select(chunk_number()).to_series().to_numpy() * (len(self.samples) // self.chunks)

        def rows(some: Calls) -> pl.DataFrame:
            given = [None if call.by_copy_number else call.genotype for call in some.distinct]
            return pl.DataFrame(
                {
                    "row": some.row,
                    "sample": pl.Series(self.samples, dtype=pl.String).gather(first[some.row] + some.column),
                    "genotype": pl.Series(given, dtype=pl.String).gather(some.code),
                    "ploidy": some.series("ploidy", pl.Int64),
                    "called": some.series("counted", pl.Int64),
                }
            )

        carriers = calls.only(calls.are("carrier"))
        usual = np.array([it.state == "reference" and it.called == 2 for it in calls.distinct], bool)[calls.code]
        others = calls.only(calls.are("reference", "unknown") & ~usual)
        return {
            "carriers": rows(carriers).with_columns(
                phase_sets(records, carriers), *(carriers.series(name, pl.Int64) for name in ("copies", "haplotypes"))
            ),
            "noncarriers": rows(others).with_columns(others.series("state", pl.String)),
        }


class Overview:
    """What a call set knows as a whole, which the catalog keeps: whom it names, how many it counts, and how
    many of its records are vague.
    """

    def __init__(self) -> None:
        self._named: dict[str, set[str]] = {}
        self._counted: set[str] = set()
        self._totals: dict[str, int] = {}
        self._occurring: dict[str, set[str]] = {}
        self._vague = dict.fromkeys(("imprecise", "bare_insertions"), 0)

    def add(self, records: pl.DataFrame, counts: pl.DataFrame | None) -> None:
        """Take in some records, which have their study."""
        imprecise = pl.col("info").str.contains("IMPRECISE", literal=True)
        bare = (pl.col("svtype") == "INS") & pl.col("seq").is_null()
        counted = with_columns_of(records, "info", "seq").select(imprecise=imprecise.sum(), bare_insertions=bare.sum())
        self._vague = {name: count + counted[name].item() for name, count in self._vague.items()}
        if not is_filled(records, "genotypes"):
            for key, values in occurring(records).items():
                self._occurring.setdefault(key, set()).update(values)
        if is_filled(records, "samples"):
            names = (
                records.select("study", "samples")
                .explode("samples")
                .drop_nulls()
                .group_by("study")
                .agg(pl.all().unique())
            )
            for study, samples in names.iter_rows():
                self._named.setdefault(study, set()).update(samples)
        if counts is not None and counts.height:
            self._counted.update(records["study"].gather(counts["row"]).unique())
            for population, total in counts.group_by("population").agg(pl.col("total").max()).iter_rows():
                self._totals[population or ""] = max(total or 0, self._totals.get(population or "", 0))

    def as_json(self) -> str:
        """`totals` has the largest for each population, and under "" the overall one."""
        named = {study: sorted(samples) for study, samples in self._named.items()}
        found = {"named": named, "counted": sorted(self._counted), "totals": self._totals, **self._vague}
        found |= {key: sorted(values) for key, values in self._occurring.items()}
        return json.dumps(found, sort_keys=True)


def occurring(records: pl.DataFrame) -> dict[str, list[str]]:
    """The `types` and the `contigs` of some records, by which a source of counts shows where it has looked."""
    return {"types": sorted(records["svtype"].unique()), "contigs": sorted(records["chrom"].unique())}


def with_people_of(overview: str | None, whole_file: str | None) -> str:
    """The overview of some of a file's records, with the people of all of them, if those are known."""
    whole = json.loads(whole_file or "{}")
    people = {key: whole[key] for key in _OF_THE_WHOLE_FILE if key in whole}
    return json.dumps(json.loads(overview or "{}") | people, sort_keys=True)
