"""explain: why two records are similar, or are not."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from svdb.annotation.job_settings import matching_in_effect
from svdb.commands.resolve import resolve
from svdb.curation.decisions import decisions_about
from svdb.curation.registry import is_issued
from svdb.errors import InputError
from svdb.matching.lookup import find_record
from svdb.matching.pairs import PairFinder
from svdb.matching.search import UNMEASURED, Found
from svdb.model.arrays import Ints
from svdb.model.genome import loci
from svdb.options import K, Matching, given_k
from svdb.records.spans import with_shifts
from svdb.reference.fasta import Reference
from svdb.report.explanation import ExplainedPair
from svdb.report.text_drawing import draw
from svdb.results import Explanation, Placed
from svdb.store.workspace import Workspace


def explain(space: Workspace, first: str, second: str, k: K, matching: Matching | None) -> Explanation:
    """Compare two records, each given as an accession, an ID, callset:ID, or by its place."""
    reference, names = space.reference, (first, second)
    connection = space.tables() if space.catalog.callsets else None
    records = pl.concat([find_record(space, connection, _today(space, name)) for name in names], how="vertical_relaxed")
    if reference is not None:
        records = with_shifts(records, reference.genome, reference.names)
    finder = PairFinder(
        space.connection, reference, space.contigs.names, matching_in_effect(space.catalog, matching), {}
    )
    return explanations(space, finder, records, _sizes(space, k, names, records), names)[0]


def explanations(
    space: Workspace, finder: PairFinder, records: pl.DataFrame, k: Ints, names: Sequence[str]
) -> list[Explanation]:
    """The first of some rows of lookup.RECORD against each of the others, by one search. `k` is their call sets'."""
    k = finder.criterion.record_k(k, records)
    alleles = finder.fold(records, k, side=np.arange(records.height))
    is_first = np.arange(len(alleles)) == alleles.of_record[0]
    matches = finder.search(alleles).between(is_first, ~is_first, measure=True)
    explained = []
    for other in range(1, records.height):
        allele, two = alleles.of_record[other], [0, other]
        found = matches.only(np.flatnonzero((matches.first == allele) | (matches.second == allele)))
        explained.append(_explanation(space, finder, records[two], k[two], (names[0], names[other]), found))
    return explained


def _explanation(
    space: Workspace, finder: PairFinder, records: pl.DataFrame, k: Ints, names: Sequence[str], found: Found
) -> Explanation:
    """Of two records. `found` has their pair, if they match."""
    first, second = names
    pair = ExplainedPair(finder, records, k)
    similar = bool(len(found.first))
    k_min, min_shift = _measure(found.k_min), _measure(found.min_shift)
    reason, bars = pair.in_words(similar, k_min or 0, min_shift or 0)
    a, b = pair.spans.iter_rows(named=True)
    same_contig = a["chrom"] == b["chrom"]
    shared = max(0, min(a["stop"], b["stop"]) - max(a["start"], b["start"])) if same_contig else 0
    drawing = ""
    if same_contig:
        drawing = draw(bars, partial(_bases, finder.reference, a["chrom"]), space.contigs.length(a["chrom"]))
    return Explanation(
        similar=similar,
        k_min=k_min,
        min_shift=min_shift,
        overlap=shared / max(1, a["stop"] - a["start"], b["stop"] - b["start"]),
        first=_placed(first, records.row(0, named=True), int(pair.k[0])),
        second=_placed(second, records.row(1, named=True), int(pair.k[1])),
        reason=reason,
        drawing=drawing,
        decisions=decisions_about(space.catalog, records["cluster_id"].to_list(), records["variant_id"].to_list()),
    )


def _measure(of_pairs: Ints) -> int | None:
    """That of the one pair, if it matches and its criterion has the measure."""
    return int(of_pairs[0]) if len(of_pairs) and of_pairs[0] != UNMEASURED else None


def _today(space: Workspace, name: str) -> str:
    """An accession as it is now. Any other name stays."""
    if not is_issued(space.catalog, name):
        return name
    found = resolve(space, name)
    if found.current is None or found.cluster_id is None:
        raise InputError(name, "names no stored cluster", f"See svdb resolve {name}.")
    return found.current


def _sizes(space: Workspace, k: K, names: Sequence[str], records: pl.DataFrame) -> Ints:
    """The k of the two: as given for A or B, for the record's name, for its call set, or for all; else its own."""
    sizes = given_k(k, {"A", "B", *names, *space.catalog.callsets})
    named = k if isinstance(k, Mapping) else {}
    chosen = []
    for label, name, callset, stored_k in zip("AB", names, records["callset"], records["k"], strict=True):
        key = next((key for key in (label, name, callset) if key in named), label)
        chosen.append(sizes.get(key, stored_k))
    return np.array(chosen)


def _placed(name: str, record: Mapping[str, Any], k: int) -> Placed:
    return Placed(name=name, k=k, **{key: record[key] for key in (record.keys() & Placed.__dataclass_fields__) - {"k"}})


def _bases(reference: Reference | None, chrom: str, start: int, stop: int) -> str:
    if reference is None:
        return "." * (stop - start)
    at = loci(np.array([reference.names.index(chrom)]), np.array([start]))
    return str(reference.text(at, np.array([stop - start]))[0])
