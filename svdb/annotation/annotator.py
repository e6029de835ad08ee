"""All the values that annotate adds to a query's records, and which of the records stay."""

from collections.abc import Iterator, Sequence

import polars as pl

from svdb.annotation import genes, inheritance
from svdb.annotation.batches import Batch
from svdb.annotation.copied_fields import CopiedFields
from svdb.annotation.cover import Cover
from svdb.annotation.frequencies import Counted, Frequencies
from svdb.annotation.keys import Annotations
from svdb.annotation.matches import Matches, Sources
from svdb.annotation.per_source import PerSource, above_limits, limits_by_source
from svdb.annotation.verdicts import Verdicts
from svdb.execution.spool import Part, Schema, conform, read_parts
from svdb.formats.writers.extras import Extra
from svdb.options import AnnotateOptions

_OWN_COLUMNS: Schema = {
    **dict.fromkeys(("variant_id", "line", "alt_number"), pl.Int64),
    **dict.fromkeys(("is_common", "is_unwanted", "has_known_genes"), pl.Boolean),
}


class Annotator:
    """`keys` declares the values, under their own names."""

    def __init__(
        self,
        sources: Sources,
        frequencies: Frequencies,
        options: AnnotateOptions,
        gene_values: genes.GeneValues | None,
        parents: inheritance.Inheritance | None,
        *,
        with_denominators: bool,
    ) -> None:
        self._sources, self._frequencies, self._options = sources, frequencies, options
        self._overall = Annotations(frequencies, with_denominators=with_denominators)
        self._per_source = PerSource(frequencies) if options.per_source else None
        self._genes, self._parents = gene_values, parents
        self._limits = {
            "max_frequency": limits_by_source(options.frequency_limits, frequencies, "--max-frq"),
            "occurrences": limits_by_source(options.count_limits, frequencies, "--max-occ"),
        }
        self._verdicts = Verdicts(sources)
        self._copied = CopiedFields(sources, options.copy)
        self._cover = None if options.cover is None else Cover(sources, frequencies, options.cover)

        self.keys: dict[str, Extra] = dict(self._overall.keys)
        for part in (self._per_source, self._verdicts, self._copied, self._cover):
            self.keys |= part.keys if part else {}
        self.keys |= (genes.KEYS if gene_values else {}) | (inheritance.KEYS if parents else {})
        self.schema: Schema = {**_OWN_COLUMNS, **{key: extra.type for key, extra in self.keys.items()}}

    def annotate(self, query: Sequence[Part], batch: Batch) -> pl.DataFrame:
        """The rows of `schema` for one batch."""
        if (found := self._sources.matches(query, batch)) is None:
            return pl.DataFrame(schema=self.schema)
        values = self._frequency_values(found)

        # A call that is too common is not written, unless another ALT of its line is. So it needs no further values.
        lines = read_parts(query, ["line"])["line"]
        is_gone = values["is_common"] & ~values["line"].is_in(lines.filter(lines.is_duplicated()).implode())
        staying = values.filter(~is_gone)
        if staying.height:
            staying = pl.concat([staying, *self._further_values(found.only(~is_gone))], how="horizontal")
            staying = staying.with_columns(is_unwanted=self._is_unwanted())
        gone = values.filter(is_gone).with_columns(is_unwanted=False)
        values = pl.concat([conform(rows, self.schema) for rows in (staying, gone)])
        return values.with_columns(pl.col(pl.Float64).round_sig_figs(6))

    def _frequency_values(self, found: Matches) -> pl.DataFrame:
        """All that decides whether a call `is_common`."""
        asked = found.asked
        counted = self._frequencies.count(asked, found.counted)
        parts = [
            asked.select("variant_id", "line", "alt_number", "target"),
            self._overall.values(asked, found.counted, counted),
        ]
        if self._per_source is not None:
            parts.append(self._per_source.values(asked, counted))
        if self._verdicts.keys:
            parts.append(self._verdicts.values(found))
        return pl.concat(parts, how="horizontal").with_columns(is_common=self._is_common(counted))

    def _further_values(self, found: Matches) -> Iterator[pl.DataFrame]:
        if self._copied.keys:
            yield self._copied.values(found)
        if self._cover is not None:
            yield self._cover.values(found)
        if self._genes is not None:
            yield self._genes.values(found.asked)
        if self._parents is not None:
            yield self._parents.values(found)

    def _is_common(self, counted: Counted) -> pl.Expr:
        """A call with a pathogenic verdict is never too common."""
        above = pl.concat([above_limits(counted.apart, column, limits) for column, limits in self._limits.items()])
        is_common = pl.col("target").is_in(above.implode())
        if "VERDICT" not in self.keys:
            return is_common
        return is_common & ~pl.col("VERDICT").str.contains("pathogenic").fill_null(False)

    def _is_unwanted(self) -> pl.Expr:
        tests = {
            "genic": pl.col("is_genic"),
            "coding": pl.col("is_coding"),
            "de_novo": pl.col("INHERITANCE").is_in(["de_novo", "unknown"]).fill_null(False),
        }
        wanted = [tests[kind] for kind in self._options.only]
        if self._options.gene_list is not None:
            wanted.append(pl.col("is_listed"))
        return ~pl.all_horizontal(wanted) if wanted else pl.lit(False)
