"""All the values that annotate adds to a query's records, and which of the records stay."""

from collections.abc import Sequence

import polars as pl

from svdb.annotation import genes, inheritance
from svdb.annotation.batches import Batch
from svdb.annotation.copied_fields import CopiedFields
from svdb.annotation.cover import Cover
from svdb.annotation.frequencies import Counted, Frequencies
from svdb.annotation.keys import Annotations
from svdb.annotation.matches import Sources
from svdb.annotation.per_source import PerSource, above_limits, limits_by_source
from svdb.annotation.verdicts import Verdicts
from svdb.execution.spool import Part, Schema, conform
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
        cover = [] if options.cover is None else [Cover(sources, frequencies, options.cover)]
        further: list[Verdicts | CopiedFields | Cover] = [
            Verdicts(sources),
            CopiedFields(sources, options.copy),
            *cover,
        ]
        self._further = [it for it in further if it.keys]

        self.keys: dict[str, Extra] = dict(self._overall.keys)
        self.keys |= self._per_source.keys if self._per_source else {}
        for part in self._further:
            self.keys |= part.keys
        self.keys |= (genes.KEYS if gene_values else {}) | (inheritance.KEYS if parents else {})
        self.schema: Schema = {**_OWN_COLUMNS, **{key: extra.type for key, extra in self.keys.items()}}

    def annotate(self, query: Sequence[Part], batch: Batch) -> pl.DataFrame:
        """The rows of `schema` for one batch."""
        if (found := self._sources.matches(query, batch)) is None:
            return pl.DataFrame(schema=self.schema)
        asked = found.asked
        counted = self._frequencies.count(asked, found.counted)
        parts = [
            asked.select("variant_id", "line", "alt_number", "target"),
            self._overall.values(asked, found.counted, counted),
        ]
        if self._per_source is not None:
            parts.append(self._per_source.values(asked, counted))
        parts += [part.values(found) for part in self._further]
        if self._genes is not None:
            parts.append(self._genes.values(asked))
        if self._parents is not None:
            parts.append(self._parents.values(found))
        values = pl.concat(parts, how="horizontal").with_columns(pl.col(pl.Float64).round_sig_figs(6))
        return conform(
            values.with_columns(is_common=self._is_common(counted), is_unwanted=self._is_unwanted()), self.schema
        )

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
