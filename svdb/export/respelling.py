"""The steps that write alleles anew, for stored records and for clusters alike."""

import logging
from collections import Counter

import polars as pl

from svdb.errors import UsageError
from svdb.export.exact_alleles import as_events, as_replacements, first_mates, is_a_change, why_not_spelled
from svdb.export.vrs import VRS, Identifiers
from svdb.formats.writers.extras import Extras
from svdb.matching.normalize import SPDI, normalized, with_spdi
from svdb.messages import counted
from svdb.options import ExportOptions
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")


class Respelling:
    """Applies --spell-out, --normalize, --spdi and --vrs. `left_out` counts the records that the first cannot write."""

    def __init__(self, space: Workspace, options: ExportOptions, form: str) -> None:
        if (options.normalize or options.spell_out) and form == "dgv":
            raise UsageError("DGV rows are written as they came. To normalize or spell out, choose another format.")
        self._options = options
        self._reference = space.reference if options.needs_reference else None
        if options.needs_reference and self._reference is None:
            raise UsageError(
                "--normalize, --spdi, --vrs and --spell-out need a database that was built with a reference."
            )
        self._identifiers = Identifiers(self._reference) if self._reference and options.vrs else None
        self._has_spdi = bool(options.normalize or options.spdi)
        self.extras: Extras = (SPDI if self._has_spdi else {}) | (VRS if options.vrs else {})
        self.left_out: Counter[str] = Counter()

    def __call__(self, records: pl.DataFrame) -> pl.DataFrame:
        reference, options = self._reference, self._options
        if reference is None or not records.height:
            return records
        if options.spell_out:
            records = as_events(first_mates(records))
            records = self._without(records, why_not_spelled(records, options.max_spelled))
        if self._has_spdi and records.height:
            records = with_spdi(records, reference)
        if self._identifiers is not None:
            records = records.with_columns(self._identifiers.of(records))
        if options.spell_out:
            records = as_replacements(records, reference)
            records = self._without(records, pl.when(~is_a_change()).then(pl.lit("that change no base")))
        if (options.normalize or options.spell_out) and records.height:
            records = normalized(records, reference, options.normalize, minimal=options.spell_out)
        if options.spell_out:
            has_gap = pl.col("ref").str.contains("N") | pl.col("alt").str.contains("N")
            records = self._without(records, pl.when(has_gap).then(pl.lit("with an N")))
        return records

    def _without(self, records: pl.DataFrame, reason: pl.Series | pl.Expr) -> pl.DataFrame:
        reasons = records.select(reason=reason).to_series()
        self.left_out.update(dict(reasons.drop_nulls().value_counts().iter_rows()))
        return records.filter(reasons.is_null())

    def warn(self, path: object) -> None:
        """Say what was left out."""
        if self.left_out:
            reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.left_out.most_common())
            what = counted(self.left_out.total(), "record")
            log.warning("%s lacks %s that cannot be spelled out in %s bases: %s.", path, what, self._longest, reasons)

    @property
    def _longest(self) -> str:
        return f"{self._options.max_spelled:,}"
