"""What a public snapshot holds. It is made from the records of a public release, and from nothing else."""

from typing import Any

import polars as pl

from svdb.browsing.listing import as_listing, extent_of, lies_in, near_misses, with_frequencies
from svdb.browsing.pasted import in_plain_words
from svdb.commands.resolve import resolve
from svdb.curation.registry import accession_number, is_issued
from svdb.errors import InputError
from svdb.execution.spool import conform
from svdb.export.site_counts import HIDDEN_KEY
from svdb.formats.vcf.info import PEOPLE_KEY
from svdb.ingest.job_state import LastRun
from svdb.options import TYPES, Selection
from svdb.records.schema import VARIANTS
from svdb.records.spans import as_spans
from svdb.reference.regions import HOW, parse_region
from svdb.report.page import overview_html
from svdb.report.public import SHOWN, public_panels
from svdb.report.style import plot_style
from svdb.results import Found, Variant
from svdb.store.workspace import Workspace
from svdb.update.cluster_exports import ClusterExports

EVERYONE = "everyone"
_OF_ALLELE = ("seq", "orientation", "leftmost_start", "rightmost_start")


class HeldRelease:
    """`listing` has a row for each site."""

    def __init__(self, space: Workspace, min_carriers: int | None) -> None:
        self._space = space
        self._least = min_carriers or LastRun.of(space.catalog).min_carriers
        exports = ClusterExports(space, Selection())
        self._counts = exports.site_counts(self._least)
        self._suffixes = {EVERYONE: ""} | {it.suffix: f"_{it.suffix}" for it in self._counts.groups if it.suffix}

        schema = {**SHOWN, **{name: VARIANTS[name] for name in _OF_ALLELE}}
        schema |= {key: extra.type for key, extra in self._counts.keys.items()}
        batches = (conform(rows, schema) for rows in exports.sites(self._least))
        self._sites = pl.concat([pl.DataFrame(schema=schema), *batches])

        is_junction = pl.col("svtype") == "BND"
        rows = as_spans(self._sites).with_columns(
            pl.when(is_junction).then(pl.col("mate_chrom", "mate_start")),
            name="cluster_accession",
            accession="cluster_accession",
            is_hidden=HIDDEN_KEY,
            shift_left=pl.col("start") - pl.col("leftmost_start"),
            shift_right=pl.col("rightmost_start") - pl.col("start"),
        )
        self.listing = as_listing(rows, list(space.catalog.contigs))
        if self._counts.people:
            self.listing = with_frequencies(self.listing, _frequencies(self._sites, EVERYONE, ""))

    def find(self, what: str) -> Found:
        """By accession or by place. A variant's type is passed over, as matching it would take the private records."""
        if not what:
            return Found(variants=self.listing)
        if accession_number(what) is not None:
            return self._by_accession(what)
        place, _, last_word = (typed := in_plain_words(what)).rpartition(":")
        has_type = ":" in place and last_word.upper() in TYPES
        if (region := parse_region(place if has_type else typed, self._space.stored_contigs())) is None:
            raise InputError(what, "is no accession of this release, and no region", HOW)
        rows = self.listing.filter(lies_in(region))
        notes = ("These are all the variants at that place, of any type.",) if has_type else ()
        return Found(variants=rows, notes=notes, regions=(extent_of(region, rows),))

    def _by_accession(self, name: str) -> Found:
        found = resolve(self._space, name) if is_issued(self._space.catalog, name) else None
        rows = self.listing.filter(pl.col("accession") == ((found and found.current) or ""))
        if found is None or rows.is_empty():
            raise InputError(name, "is not in this release", "It may be mistyped, or have been retired.")
        notes = () if found.status == "current" else (f"{found.accession} was merged, and is now {found.current}.",)
        return Found(variants=rows, notes=notes, accession=found.accession)

    def sources(self) -> list[str]:
        """The cohorts, populations and sexes that have counts of their own."""
        return [name for name in self._suffixes if name != EVERYONE]

    def of_source(self, rows: pl.DataFrame, source: str) -> pl.DataFrame:
        """With one group's frequencies, and without the sites that it is known to lack."""
        if source not in self.sources():
            return rows.clear()
        rows = with_frequencies(rows, _frequencies(self._sites, source, self._suffixes[source]))
        return rows.filter(pl.col("occurrences").ne_missing(0))

    def variant(self, row: dict[str, Any]) -> Variant:
        """Its counts, and the sites near it."""
        site = self._sites.filter(cluster_id=row["cluster_id"])
        groups = self._suffixes.items() if self._counts.people else ()
        frequencies = (_frequencies(site, *group).drop("cluster_id").row(0, named=True) for group in groups)
        neighbours = near_misses(self.listing, row).to_dicts()
        return Variant(row=row, frequencies=tuple(frequencies), near_misses=tuple(neighbours))

    def overview(self) -> str:
        """That of the public report."""
        with plot_style():
            return overview_html(list(public_panels(self._sites, self._counts, self._least)))


def _frequencies(sites: pl.DataFrame, source: str, suffix: str) -> pl.DataFrame:
    """One group's counts, named as in the table frequencies. They are of alleles where those are known."""
    ac, an, carriers, people = (pl.col(key + suffix) for key in ("AC", "AN", "N_CARRIERS", PEOPLE_KEY))
    of_alleles = an.is_not_null()
    occurrences = pl.when(of_alleles).then(ac).otherwise(carriers)
    total = pl.when(of_alleles).then(an).otherwise(people)
    return sites.select(
        "cluster_id",
        source=pl.lit(source),
        population=None,
        unit=pl.when(of_alleles).then(pl.lit("alleles")).otherwise(pl.lit("people")),
        occurrences=occurrences,
        total=total,
        frequency=pl.when(total > 0).then(occurrences / total),
        carriers=carriers,
        people=people,
        homozygotes=f"N_HOMALT{suffix}",
    )
