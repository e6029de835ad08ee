"""What the curator has said of a variant, on every later call that matches it."""

from typing import Any

import polars as pl

from svdb.annotation.matches import Matches, Sources
from svdb.curation.names import decision_key
from svdb.execution.spool import conform, read_parts
from svdb.formats.sheets.decisions import Line
from svdb.formats.values import encode
from svdb.formats.writers.extras import Extra
from svdb.matching.identity import matches
from svdb.store.schema import ANCHORS
from svdb.wording import VERDICTS

EXCLUDED = "excluded"
_KEYS = {
    "VERDICT": Extra(pl.String, ".", "The curator's verdicts on matching variants, the gravest first; or excluded"),
    "VERDICT_REASON": Extra(pl.String, ".", "The reason for each, with its author and date"),
    "VERDICT_NOTE": Extra(pl.String, ".", "The curator's notes on matching variants"),
}
_SAID = {"number": pl.Int64, "verdict": pl.String, "text": pl.String}
_NOTE = "note"


class Verdicts:
    """A call gets what was said of an allele that it matches, or of the cluster of a record that it matches.

    The alleles are the decisions' anchors. So a verdict outlasts its patient's file, a selection and --leave-out.
    """

    def __init__(self, sources: Sources) -> None:
        self._finder, catalog = sources.finder, sources.space.catalog
        sources.space.verify(catalog.table("anchors"))
        anchors = conform(read_parts(catalog.table("anchors")), ANCHORS)
        anchors = anchors.filter(~pl.col("is_dormant"), ~pl.col("is_neighbour")).drop_nulls("chrom")
        stored = {(decision_key(Line.of(row)), row["reason"]): row for row in catalog.decisions}
        keys = dict.fromkeys([*stored, *anchors.select("decision", "reason").iter_rows()])
        said, clusters = [], []
        for number, (decision, reason) in enumerate(keys):
            action, *rest = decision.split("\t")
            if action in ("verdict", "exclude", _NOTE):
                row = stored.get((decision, reason), {})
                verdict = {"verdict": rest[-1], "exclude": EXCLUDED}.get(action, _NOTE)
                said.append((number, verdict, _with_author(reason, row)))
                clusters += [(number, cluster) for cluster in row.get("cluster_ids", ())]
        self._said = pl.DataFrame(said, schema=_SAID, orient="row")
        numbers = pl.DataFrame(list(keys), schema={"decision": pl.String, "reason": pl.String}, orient="row")
        anchors = anchors.join(
            numbers.with_columns(number=pl.int_range(pl.len())), on=numbers.columns, nulls_equal=True
        )
        self._anchors = anchors.join(self._said, on="number", how="semi")
        of_clusters = pl.DataFrame(clusters, schema={"number": pl.Int64, "cluster_id": pl.Int64}, orient="row")
        self._members = of_clusters.join(sources.members.of_clusters(of_clusters["cluster_id"]), on="cluster_id")
        self.keys = dict(_KEYS) if said else {}

    def values(self, found: Matches) -> pl.DataFrame:
        """A row for each asked record."""
        asked = found.asked
        anchors = self._anchors.filter(pl.col("chrom").is_in(found.partition.contigs))
        near = matches(self._finder, anchors, asked.select(name for name in self._finder.columns if name in asked))
        by_allele = pl.DataFrame([asked["target"].gather(near["record"]), anchors["number"].gather(near["allele"])])
        by_cluster = found.selected.join(self._members, on="variant_id").select("target", "number")
        gravity = pl.col("verdict").replace_strict({it: n for n, it in enumerate((*VERDICTS, EXCLUDED, _NOTE))})
        said = pl.concat([by_allele, by_cluster]).unique().join(self._said, on="number").sort(gravity, "number")
        is_note, text = pl.col("verdict") == _NOTE, encode(pl.col("text")).fill_null(".")
        lists = said.group_by("target").agg(
            VERDICT=pl.col("verdict").filter(~is_note).str.join(","),
            VERDICT_REASON=text.filter(~is_note).str.join(","),
            VERDICT_NOTE=text.filter(is_note).str.join(","),
        )
        rows = asked.select("target").join(lists, on="target", how="left", maintain_order="left")
        return rows.select(pl.col(list(_KEYS)).replace("", None))


def _with_author(reason: str | None, row: dict[str, Any]) -> str | None:
    signed = " ".join(filter(None, [row.get("author"), row.get("date")]))
    return f"{reason or ''} ({signed})".lstrip() if signed else reason
