"""One person's variants, with how common each is among everyone outside their family."""

import polars as pl

from svdb.annotation.family import callsets_of_only, own_sample_names
from svdb.annotation.frequencies import Frequencies
from svdb.annotation.matches import without_those_of
from svdb.browsing.held_tables import HeldTables
from svdb.browsing.listing import with_frequencies
from svdb.errors import InputError
from svdb.matching.scopes import Scopes
from svdb.messages import listed
from svdb.results import Found
from svdb.store import engine
from svdb.store.workspace import Workspace

cluster_id = pl.col("cluster_id")


def person(tables: HeldTables, space: Workspace, name: str) -> Found:
    """Their rows of the listing with their `genotype`, the rarest first. An unknown frequency comes after the zeros."""
    if (who := tables.person_named(name)) is None:
        raise InputError(name, "is no sample or person of this database", "Names are matched letter for letter.")
    roster = tables.roster
    own = pl.DataFrame({"sample": [sample for sample in tables.samples if roster.person(sample) == who]})
    carried = tables.query(engine.statement("browsing/carried"), own=own)
    rows = tables.listing.join(carried, on="variant_id", maintain_order="left")

    family = roster.with_relatives({who})
    left_out = {sample for sample in own_sample_names(space.catalog) if roster.person(sample) in family}
    clusters = rows.drop_nulls("cluster_id").select("cluster_id")
    if clusters.height:
        rows = with_frequencies(rows, _frequencies_without(left_out, tables, space, clusters))

    notes = [f"Not counted: {listed(left_out)}."] if left_out else []
    if not left_out:
        notes.append(f"The study that names {who} states its own counts, and nobody can be taken out of those.")
    elif who not in roster.family:
        notes.append(f"The sample sheet lacks {who}, so no relative is known.")
    if clusters.height < rows.height:
        notes.append("A record that is in no cluster has no frequency here. svdb annotate gives it one.")
    frequency = pl.col("frequency")
    rarest_first = rows.sort(frequency.ne_missing(0), frequency, nulls_last=False, maintain_order=True)
    return Found(variants=rarest_first, notes=tuple(notes), person=who)


def _frequencies_without(
    left_out: set[str], tables: HeldTables, space: Workspace, clusters: pl.DataFrame
) -> pl.DataFrame:
    """As annotate's MAX_FRQ with --leave-out family, where the matches of a call are the members of its cluster."""
    catalog = space.catalog
    assert tables.run is not None
    gone = callsets_of_only(left_out, (catalog.callsets[name] for name in catalog.clustered))
    if not (counting := [name for name in catalog.clustered if name not in gone]):
        return pl.DataFrame()
    scopes = Scopes(space, catalog.clustered, tables.run.selection(space), of_counts=True)
    frequencies = Frequencies(space, scopes, counting, left_out, None, [])

    members = tables.query(engine.statement("browsing/counted_members"), wanted=clusters)
    targets = members.filter("is_representative")
    matched = members.filter(pl.col("callset").is_in(counting)).with_columns(of_any_state=False)
    counted = frequencies.count(targets, without_those_of(left_out, matched, catalog, counting))
    targets = targets.select("target")
    overall = frequencies.overall(targets, counted, None)
    best = frequencies.commonest(targets, counted.apart, overall["frequency"])

    nobody_has_it = pl.col("source").is_null() & (pl.col("max_frequency") == 0)
    is_of_the_whole_source = pl.col("max_frequency") == pl.col("frequency")
    return best.select(
        "source",
        unit=pl.when(nobody_has_it).then(pl.lit("people")).otherwise("unit"),
        cluster_id="target",
        frequency="max_frequency",
        occurrences=pl.when(nobody_has_it).then(0).when(is_of_the_whole_source).then("occurrences"),
        total=pl.when(nobody_has_it).then(overall["total"]).otherwise("max_total"),
    )
