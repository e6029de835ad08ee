"""The record that merge writes for a cluster: its representative, with the genotypes of all its members."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice

import numpy as np
import polars as pl

from svdb.clustering.clusters import Clusters
from svdb.clustering.tables import whole_records
from svdb.evidence.calls import Calls, carrier_names
from svdb.evidence.merged_calls import CallMerger, Known, Members
from svdb.execution.spool import read_parts, read_variants
from svdb.export.source_counts import with_commonest_counts, with_source_counts
from svdb.formats.vcf.samples import SampleColumns
from svdb.formats.writers.extras import CLUSTER_COLUMNS, Extra
from svdb.ingest.recipe import Interpretation
from svdb.messages import counted
from svdb.model.arrays import Bools, Ints, ranking
from svdb.model.strings import rows_as_text
from svdb.options import MergeOptions
from svdb.records.karyotypes import DIPLOID
from svdb.records.schema import is_filled, with_columns_of
from svdb.records.spans import contig_numbers
from svdb.store.catalog import Catalog
from svdb.store.output import descriptions
from svdb.store.roster import Roster

log = logging.getLogger("svdb")

_CELLS = 4_000_000  # genotypes at a time
_COLUMNS = [
    "variant_id",
    "chrom",
    "svtype",
    "copy_state",
    "line",
    "info",
    "format",
    "genotypes",
    "samples",
    "columns",
    "cells",
    "alt_number",
]
_COUNTS = {
    "ac": Extra(pl.Int64, "A", "Number of alternate alleles in the merged genotypes; without any, in the source"),
    "an": Extra(pl.Int64, "1", "Number of called alleles in the merged genotypes; without any, in the source"),
    "af": Extra(pl.Float64, "A", "AC divided by AN"),
    "n_absent": Extra(pl.Int64, "1", "Samples that are ./. because their call sets have no record here"),
}


class Merger:
    """Combines the members of clusters. A person is one column, however many samples and call sets they have."""

    def __init__(
        self,
        catalog: Catalog,
        scopes: Mapping[str, int],
        options: MergeOptions,
        prefer: Sequence[str],
        *,
        names_carriers: bool,
    ) -> None:
        """`scopes` has the call sets, each with its scope.

        With `names_carriers`, the records also get a list of them, for formats without genotypes.
        """
        names = list(scopes)
        self._names, self._parts, self._names_carriers = names, catalog.table("variants", names), names_carriers
        self._options, self._roster = options, Roster(catalog)
        self.person_of = self._roster.person_of
        self._samples = SampleColumns(descriptions(catalog, names, self.person_of))
        self._karyotypes = self._roster.karyotype_numbers(self._samples.names)
        self._is_stated = np.array([self._roster.is_stated(name) for name in self._samples.names], bool)
        self._carriers = catalog.table("carriers", names)
        if options.min_callers is not None:
            _warn_of_too_few_callers(catalog, names, self._roster, options.min_callers)
        places = [self._samples.places[name] for name in names]
        self._widths = np.array([len(place) for place in places])
        self._places = np.array([*chain.from_iterable(places)], np.int64)
        self._has_scope = np.zeros((max(scopes.values(), default=0) + 1, len(self._samples.names)), bool)
        for name in names:
            self._has_scope[scopes[name], self._samples.places[name]] = True
        self._studies = _studies(catalog, names)
        self._calls = CallMerger(
            samples=len(self._samples.names),
            options=options,
            callsets=names,
            no_call_as_ref=np.array([Interpretation.of(catalog.callsets[name]).no_call_as_ref for name in names], bool),
            foreign_phase=_foreign_phase(catalog, names, prefer, self._samples, self._roster),
        )
        if unknown := set(options.keep_format) - {"all", "GT"}:
            formats = with_columns_of(read_parts(self._parts, ["format"]), "format")["format"].unique().drop_nulls()
            for key in sorted(unknown - {key for keys in formats for key in keys.split(":")}):
                log.warning("--keep-format names %s, which no record has.", key)
        self.extras = CLUSTER_COLUMNS | {
            "supp": Extra(pl.Int64, "1", "Number of studies that report the variant"),
            "supp_vec": Extra(pl.String, "1", f"Which studies report it, in the order: {', '.join(self._studies)}"),
            **(_COUNTS if self._samples.names else {}),
        }

    def are_written(self, found: Clusters) -> Bools:
        """Whether each cluster has enough studies, and enough call sets in one person."""
        enough: Bools = (found.summary["support"] >= (self._options.min_support or 0)).to_numpy()
        if self._options.min_callers is None:
            return enough
        records = found.records.select("variant_id", "callset", cluster=pl.Series(found.of_record))
        carried = read_variants(self._carriers, records["variant_id"], {"variant_id": pl.Int64, "sample": pl.String})
        by_person = carried.join(records, on="variant_id").group_by("cluster", pl.col("sample").replace(self.person_of))
        callers = by_person.agg(callers=pl.col("callset").n_unique())
        has_callers = np.zeros(len(enough), bool)
        has_callers[callers.filter(pl.col("callers") >= self._options.min_callers)["cluster"]] = True
        return enough & has_callers

    def merged(self, found: Clusters, representatives: pl.DataFrame) -> Iterator[pl.DataFrame]:
        """The records of the clusters with enough support, a few at a time."""
        enough = self.are_written(found)
        representatives, members = representatives.filter(enough), self._members(found, enough)
        sees = np.ones((len(enough), len(self._has_scope)), bool)  # by cluster and scope
        sees[found.blind_spots["target"].to_numpy(), found.blind_spots["scope"].to_numpy()] = False
        sees = sees[enough]
        has_values = self._options.keep_format or self._options.callers
        step = max(1, _CELLS // max(len(self._samples.names), len(self._studies)) // (10 if has_values else 1))

        def combined(first: int) -> pl.DataFrame:
            begin, end = members["cluster"].search_sorted(pl.Series([first, first + step]))
            some = members[begin:end].with_columns(pl.col("cluster") - first)
            return self._combined(representatives[first : first + step], some, sees[first : first + step])

        batches = map(combined, range(0, representatives.height, step))
        return chain(list(islice(batches, 1)), batches)  # the first, often the only one, on the caller's thread

    def _members(self, found: Clusters, enough: np.ndarray) -> pl.DataFrame:
        """The members of some clusters, each cluster's in the order in which their genotypes count."""
        callset, is_other = contig_numbers(found.records["callset"], self._names), ~found.is_representative
        standing = ranking(representative=is_other, priority=found.priority, callset_name=callset)
        rows = np.flatnonzero(enough[found.of_record])
        merit = ranking(cluster=found.of_record[rows], standing=standing[rows], allele=found.allele_of_record[rows])
        place_in_file = found.records["variant_id"].to_numpy()[rows]
        rows = rows[np.lexsort((place_in_file, merit))]
        return with_columns_of(whole_records(found, self._parts, rows, _COLUMNS), *_COLUMNS).with_columns(
            cluster=(np.cumsum(enough) - 1)[found.of_record[rows]],
            standing=standing[rows],
            number=callset[rows],
            study=contig_numbers(found.records["study"], self._studies)[rows],
            supports=found.supports[rows],
        )

    def _combined(self, records: pl.DataFrame, members: pl.DataFrame, sees: Bools) -> pl.DataFrame:
        reported, supporting = (
            np.full((records.height, len(self._studies)), ord("0"), np.uint8),
            members.filter("supports"),
        )
        reported[supporting["cluster"].to_numpy(), supporting["study"].to_numpy()] = ord("1")
        records = records.with_columns(supp="cluster_support", supp_vec=rows_as_text(reported))
        named = members.select("cluster", "samples").drop_nulls().explode("samples").drop_nulls()
        named = named.with_columns(pl.col("samples").replace(self.person_of)).unique().sort(pl.all())
        has_column = pl.col("samples").is_in(self._samples.names)
        if is_filled(members, "samples"):
            lists = named.filter(~has_column).group_by("cluster").agg("samples")
            numbered = records.select(cluster=pl.int_range(pl.len()))
            records = records.with_columns(
                numbered.join(lists, on="cluster", how="left", maintain_order="left")["samples"]
            )
        if self._names_carriers:
            records = records.with_columns(carriers=with_columns_of(records, "samples")["samples"].fill_null([]))
        if not self._samples.names:
            return with_commonest_counts(records, members)
        not_looked_at = np.zeros(0, np.int64) if sees.all() else np.flatnonzero(~(sees @ self._has_scope))
        return self._with_calls(records, members, named.filter(has_column), not_looked_at)

    def _with_calls(
        self, records: pl.DataFrame, members: pl.DataFrame, named: pl.DataFrame, not_looked_at: Ints
    ) -> pl.DataFrame:
        names, typed = self._samples.names, members.filter(pl.col("genotypes").is_not_null())
        number = typed["number"].to_numpy()
        columns = Members(typed, (np.cumsum(self._widths) - self._widths)[number], self._widths[number], self._places)
        places = named["cluster"].to_numpy() * len(names) + contig_numbers(named["samples"], names)
        known = Known(places, not_looked_at, self._ploidies(records), self._is_stated)
        merged = self._calls.merge(records.height, columns, known)
        records = records.with_columns(
            format=merged.format,
            genotypes=merged.text,
            ac=merged.count([call.alleles.count("1") for call in merged.distinct]),
            an=merged.count([call.called for call in merged.distinct]),
            n_absent=merged.count([call.state == "absent" for call in merged.distinct]),
        ).with_columns(af=pl.when(pl.col("an") > 0).then((pl.col("ac") / pl.col("an")).round_sig_figs(6)))
        # Four copies are two alleles, or one of three copies. Half a genotype for them would bias the counts.
        vague = merged.count(
            [
                it.by_copy_number and it.state == "carrier" and not it.is_whole and it.called > 0
                for it in merged.distinct
            ]
        )
        records = records.with_columns(pl.when(pl.Series(vague == 0)).then(pl.col("ac", "an", "af")).name.keep())
        if self._names_carriers:
            row, column = np.divmod(np.arange(merged.code.size), len(names))
            found = carrier_names(Calls(row, column, merged.distinct, merged.code.ravel()), names, records.height)
            records = records.with_columns(carriers=found.list.concat(records["carriers"]))
        return with_source_counts(records, members)

    def _ploidies(self, records: pl.DataFrame) -> Ints | None:
        """Of each person at each record, unless all are two."""
        by_karyotype = self._roster.ploidies_at(records)
        return None if (by_karyotype == DIPLOID).all() else by_karyotype[:, self._karyotypes].ravel()


def _warn_of_too_few_callers(catalog: Catalog, names: Sequence[str], roster: Roster, wanted: int) -> None:
    samples = catalog.samples(names).select("callset", pl.col("sample").replace(roster.person_of)).unique()
    most = int(samples["sample"].unique_counts().to_numpy().max(initial=0))
    if most < wanted:
        log.warning(
            "No person is in more than %s, so --min-callers %d leaves nothing. If callers name one person differently, "
            "give a --sample-sheet with the column person.",
            counted(most, "call set"),
            wanted,
        )


def _studies(catalog: Catalog, names: Sequence[str]) -> list[str]:
    """A call set is one study, unless its rows name their own."""
    tables = [
        name
        for name in names
        if catalog.callsets[name].format not in ("vcf", "bcf") and catalog.table("variants", [name])
    ]
    named = read_parts(catalog.table("variants", tables), ["study"])["study"].unique() if tables else ()
    return sorted({*named, *set(names).difference(tables)})


def _foreign_phase(
    catalog: Catalog, names: Sequence[str], prefer: Sequence[str], samples: SampleColumns, roster: Roster
) -> dict[str, Ints]:
    """Of the call sets that phase a sample on a contig, all but the first by --prefer and by name."""
    users = np.bincount([place for places in samples.places.values() for place in places], minlength=1)
    column, taken, foreign = {name: place for place, name in enumerate(samples.names)}, set(), defaultdict(list)
    for name in sorted(names, key=lambda name: [*prefer, name].index(name)):
        parts = catalog.table("carriers", [name])
        if not parts or users[samples.places[name]].max(initial=0) < 2:
            continue
        calls = read_parts(parts, ["sample", "genotype"]).unique()
        phased = calls.filter(pl.col("genotype").str.contains("|", literal=True)) if "genotype" in calls else calls[:0]
        for contig in {contig for part in catalog.table("variants", [name]) for contig in part.contigs}:
            for place in {column[roster.person(sample)] for sample in phased["sample"]}:
                if (contig, place) in taken:
                    foreign[contig].append(names.index(name) * len(samples.names) + place)
                taken.add((contig, place))
    return {contig: np.array(places) for contig, places in foreign.items()}
