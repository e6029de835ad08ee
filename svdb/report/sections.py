"""What the report says: a section for each kind of result that the database has."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from svdb.evidence.enrichment import FALSE_DISCOVERY_RATE
from svdb.messages import listed
from svdb.quality.checks import check_cohort, has_people
from svdb.report import analysis_plots, cluster_plots, selection
from svdb.report.blocks import Plot, Section, Table
from svdb.report.quality import quality_sections
from svdb.report.queries import Queries
from svdb.report.redundancy import redundancy_section
from svdb.report.sources import SourceWords, source_words
from svdb.store.catalog import Catalog

_OVERLAP = 0.7  # the rule by which DGV merges
_EXAMPLES = 4
_MOST_ROWS = 30
_COMPARISON_TABLES = (
    {
        "callset": "call set",
        "tp": "TP",
        "tp_calls": "TP calls",
        "fpc": "FPC",
        "fnc": "FNC",
        "precision": "precision",
        "recall": "recall",
        "f1": "F1",
    },
    {"callset": "call set", "k": "k", "fp": "FP", "fn": "FN", "sp": "SP", "sn": "SN", "exclusive": "exclusive"},
    {
        "callset": "call set",
        "mean_centre_distance": "mean centre distance",
        "mean_length_difference": "mean length difference",
        "genotype_concordance": "genotype concordance",
        "base_precision": "base precision",
        "base_recall": "base recall",
        "mix": "mix",
    },
)

Run = Mapping[str, Any]


def sections(catalog: Catalog, query: Queries) -> Iterator[Section]:
    """Every section that there is data for."""
    clustering = catalog.last_clustering()
    if clustering is not None and (sizes := query("report/sizes")).height:
        yield from _of_clustering(clustering, sizes, query, source_words(catalog))
    if run := _latest(catalog, "compare"):
        yield _comparison(run)
    if run := _latest(catalog, "tune-k"):
        yield _tuning(run)
    if run := _latest(catalog, "enrich"):
        yield _enrichment(run, query("evidence/populations_export").filter("enriched"))
    yield _callsets(catalog)


def checks(catalog: Catalog, query: Queries) -> Iterator[Section]:
    """The last parts of the overview: the quality of a cohort, and how redundant the stored clusters' records are."""
    if catalog.table("clusters"):
        if has_people(catalog):
            yield from quality_sections(check_cohort(catalog, query.connection))
        yield redundancy_section(query, source_words(catalog))


def _of_clustering(run: Run, sizes: pl.DataFrame, query: Queries, words: SourceWords) -> Iterator[Section]:
    counts = json.loads(run["counts"])
    yield _clusters(run, sizes)
    if not counts.get("sparse") and (pairs := query("report/pairs", overlap=_OVERLAP)).height:
        yield _pairs(pairs)
    studies = query("report/studies", count=cluster_plots.MOST_STUDIES)
    if studies["studies"].explode().n_unique() > 1:
        yield _studies(studies, words)
    for chained in (False, True):
        if (alleles := query("report/examples", chained=chained, count=_EXAMPLES)).height:
            yield _examples(alleles, chained)
    if counts.get("by_chance"):
        yield _chance(counts["by_chance"])


def _studies(combinations: pl.DataFrame, words: SourceWords) -> Section:
    text = f"Each bar counts the clusters that exactly the marked {words.many} have, of those shown."
    caption = f"The commonest combinations of {words.many}. Each {words.one}'s own number of clusters is in brackets."
    return Section(f"Overlap between {words.many}", text, [Plot("studies", cluster_plots.upset(combinations), caption)])


def _tuning(run: Run) -> Section:
    text = (
        f"Against {run['truth']}, whose k is {run['truth_k']}. The ring marks the least k at "
        f"which F1 passes 95% of its last value. {run['selection']}"
    )
    return Section("Choice of k", text, [Plot("f1-by-k", analysis_plots.f1_curves(run["results"]), "F1 against k.")])


def _callsets(catalog: Catalog) -> Section:
    rows = [
        (it.name, it.format, selection.of_callset(it), it.k, it.records, it.skipped, it.rejected)
        for _, it in sorted(catalog.callsets.items())
    ]
    text = "Skipped records are no structural variants, or were not selected. Rejected ones could not be used."
    header = ("call set", "format", "kept when read", "k", "records", "skipped", "rejected")
    return Section("Call sets", text, [Table(header, rows, 3)])


def _latest(catalog: Catalog, command: str) -> Run | None:
    """The result of the last such command with its `selection` in words, if its call sets are still as they were."""
    for run in reversed(catalog.runs):
        if run["command"] == command:
            parameters = json.loads(run["parameters"])
            now = [getattr(catalog.callsets.get(name), "checksum", None) for name in parameters["callsets"]]
            result: Run = json.loads(run["counts"]) | {"selection": selection.of_run(parameters)}
            return result if now == parameters["checksums"] else None
    return None


def _clusters(run: Run, sizes: pl.DataFrame) -> Section:
    counts, parameters = json.loads(run["counts"]), json.loads(run["parameters"])
    variants = sizes.select(pl.col("size").dot("clusters")).item()
    figures = {
        "records": counts["records"],
        "distinct alleles": counts["alleles"],
        "clusters": counts["clusters"],
        "of the records are duplicates": f"{1 - counts['clusters'] / variants:.1%}",
        "chained clusters": counts["chained"],
    }
    text = (
        f"From svdb {run['command']} of {listed(parameters['callsets'], 8)}, "
        f"by {parameters['criterion']} with {parameters['linkage']} linkage."
    )
    if counts.get("sparse"):
        text += " The search was sparse: its pairs are only the links that were used, so they are not shown."
    return Section("Clusters", text, [Plot("cluster-sizes", cluster_plots.sizes(sizes), "Clusters by size.")], figures)


def _pairs(pairs: pl.DataFrame) -> Section:
    total, missed = pairs["pairs"].sum(), pairs.filter("missed")["pairs"].sum()
    text = (
        f"A rule of {_OVERLAP:.0%} reciprocal overlap would miss {missed:,} of these {total:,} pairs of alleles. "
        "k_min is the correction of the breakpoints that a pair needs, and the minimum shift is "
        "how far it then slides along a repeat."
    )
    plot = Plot("shifts", cluster_plots.measures(pairs, _OVERLAP), "Similar pairs, without insertions and breakends.")
    return Section("What overlap would miss", text, [plot])


def _examples(alleles: pl.DataFrame, chained: bool) -> Section:
    caption = "A bar for each allele, with the representative in red. Grey shows the repeat within which it can slide."
    if alleles["length"].is_not_null().any():
        caption += " A triangle marks the place of an insertion, whose length is drawn at the right."
        caption += " A bar among the triangles is a duplication, which inserts a copy of what it spans."
    plot = Plot("chained-clusters" if chained else "largest-clusters", cluster_plots.examples(alleles), caption)
    if chained:
        text = (
            "In these, some member is joined to the representative only through others. Star "
            "or clique linkage would split them."
        )
        return Section("Chained clusters", text, [plot])
    return Section("The largest clusters", "Of those that have more than one allele and are not chained.", [plot])


def _chance(rows: Sequence[Run]) -> Section:
    header = ("type", "length", "records", "merged pairs", "expected by chance", "share")
    keys = ("svtype", "length_class", "records", "merged_pairs", "expected_pairs", "share")
    text = "The pairs from different call sets that were merged, beside the number expected if the calls lay at random."
    return Section("Merges by chance", text, [Table(header, [[row[key] for key in keys] for row in rows], 2)])


def _comparison(run: Run) -> Section:
    results = run["results"]
    blocks: list[Plot | Table] = [
        Table(list(columns.values()), [[result[key] for key in columns] for result in results])
        for columns in _COMPARISON_TABLES
    ]
    found = {
        row["svtype"]: None for result in results for row in result["by_type"] if row["tp"] and row["svtype"] != "BND"
    }
    for svtype in found:
        blocks += [
            Plot(
                f"by-length-{svtype}",
                analysis_plots.by_length(results, svtype),
                f"Precision and recall by length, for {svtype}.",
            ),
            Plot(
                f"radar-{svtype}",
                analysis_plots.radar(results, svtype),
                "Each corner is a class of length, from 0 in the middle to 1 at the rim.",
            ),
        ]
    text = (
        f"Against {run['truth']}, by {run['criterion']}. {run['selection']} "
        "Precision = TP calls / (TP calls + FPC), recall = TP / (TP + FNC), and "
        "F1 = 2 * precision * recall / (precision + recall). "
        "TP counts the matched truth records, and TP calls the matched calls. FP and FN are the unmatched calls and "
        "truth records; FPC and FNC are the same, with those that are duplicates of each other counted once. "
        "SP and SN are duplicates of matched records, and count as no error."
    )
    return Section("Comparison with the truth", text, blocks)


def _enrichment(run: Run, enriched: pl.DataFrame) -> Section:
    text = f"The panel has {run['samples']:,} of the samples, and lacks {len(run['missing_samples']):,}. "
    text += f"{run['selection']} "
    blocks: list[Plot | Table] = []
    if tests := run["results"][:_MOST_ROWS]:
        text += (
            f"Are the variants of {run['study']} that match one of {run['matching']} "
            "more often carried in a population? "
        )
        caption = f"Red marks a q-value of at most {FALSE_DISCOVERY_RATE}, by a one-sided Fisher test."
        header = (
            "population",
            "matching, carried",
            "matching, not",
            "other, carried",
            "other, not",
            "odds ratio",
            "p",
            "q",
        )
        rows = [
            (it["population"], *it["table"][0], *it["table"][1], it["odds_ratio"], it["p_value"], it["q_value"])
            for it in tests
        ]
        blocks += [
            Plot("enrichment", analysis_plots.odds_ratios(tests, FALSE_DISCOVERY_RATE), caption),
            Table(header, rows),
        ]
    if enriched.height:
        text += (
            f"{enriched['cluster_id'].n_unique():,} clusters are enriched in some population; "
            "the last table has the strongest."
        )
        text += " Where studies looked at different people, that alone can make a cluster seem enriched."
        place = pl.format("{}:{}-{}", "chrom", "start", "stop")
        top = enriched.head(_MOST_ROWS // 2).select(
            "accession", place, "svtype", "population", "carriers", "frequency", "frequency_elsewhere", "q_value"
        )
        blocks.append(
            Table(("cluster", "place", "type", "population", "carriers", "frequency", "elsewhere", "q"), top.rows(), 4)
        )
    return Section("Population enrichment", text, blocks)
