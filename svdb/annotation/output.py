"""Writing an annotated query: as a VCF, or as a table."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from svdb.annotation.table import RECORD_COLUMNS, as_table
from svdb.errors import UsageError
from svdb.execution.spool import read_parts
from svdb.formats.vcf.annotation import write_annotated
from svdb.formats.vcf.writer import write_vcf
from svdb.formats.writers.extras import Extra, Extras
from svdb.formats.writers.spreadsheet import TABLE_FORMATS, write_table
from svdb.formats.writers.targets import Context, Target
from svdb.messages import listed
from svdb.options import AnnotateOptions
from svdb.records.schema import VARIANTS, with_columns_of
from svdb.store.catalog import CallSet
from svdb.store.workspace import Workspace

ANNOTATED_FORMATS = {".vcf": "vcf", **TABLE_FORMATS}
_PLACES = "They count from 1, and include both ends. An insertion lies after its base, and a breakend at its POS."


def written_names(keys: Extras, options: AnnotateOptions) -> dict[str, str]:
    """The name under which each key is written: as --key renames it, or else after --prefix."""
    names = {key: options.prefix + key for key in keys}
    by_name = {key: key for key in keys} | {name: key for key, name in names.items()}
    for new, old in options.keys.items():
        if old not in by_name:
            raise UsageError(f"--key {new}={old}: this run writes no key {old}. It writes {listed(keys, 60)}.")
        names[by_name[old]] = new
    if twice := [name for name, count in Counter(names.values()).items() if count > 1]:
        raise UsageError(f"--key gives the name {twice[0]} to two keys. Give each a name of its own.")
    return names


@dataclass(frozen=True)
class Annotated:
    """A query with its `values`, which are rows of an Annotator's schema."""

    space: Workspace
    query: CallSet
    values: pl.DataFrame
    keys: Extras
    names: Mapping[str, str]
    is_short_list: bool
    """Then a record without values is left out too, as it passes no test."""

    def write(self, target: Target, form: str, file: Path, encoding: str | None, about: Mapping[str, str]) -> int:
        """Returns how many records were left out."""
        space, keys = self.space, {self.names[key]: extra for key, extra in self.keys.items()}
        drop = pl.col("is_common") | pl.col("is_unwanted")
        own = [pl.col(key).alias(name) for key, name in self.names.items()]
        values = self.values.select("variant_id", "line", "alt_number", *own, drop=drop)
        context = Context({}, space.catalog.contigs, keys, space.runtime, space.scratch_file)
        if form == "vcf" and self.query.format in ("vcf", "bcf"):
            return write_annotated(file, encoding, values, target, context, drops_others=self.is_short_list)

        parts = space.catalog.table("variants", [self.query.name])
        records = with_columns_of(read_parts(parts, None if form == "vcf" else RECORD_COLUMNS), "variant_id")
        if self.is_short_list:
            kept = records.join(values.filter(~pl.col("drop")), on="variant_id", how="semi", maintain_order="left")
        else:
            kept = records.join(values.filter("drop"), on="variant_id", how="anti", maintain_order="left")
        if form == "vcf":
            self._write_as_vcf(target, kept, values, keys)
        else:
            notes = {"start, end": _PLACES} | {key: extra.description for key, extra in keys.items()}
            write_table(target, form, as_table(kept, values, self.names, self.query.samples), about, notes)
        return records.height - kept.height

    def _write_as_vcf(self, target: Target, records: pl.DataFrame, values: pl.DataFrame, keys: Extras) -> None:
        """For a query that is a table. A key that --key has put in lower case must stay so."""
        space = self.space
        extras: dict[str, Extra] = {
            f"value {number}": it._replace(key=key) for number, (key, it) in enumerate(keys.items())
        }
        columns = values.select("variant_id", *(pl.col(str(it.key)).alias(name) for name, it in extras.items()))
        rows = with_columns_of(records, *VARIANTS).join(columns, on="variant_id", how="left")
        context = Context(
            {self.query.name: self.query.description}, space.catalog.contigs, extras, space.runtime, space.scratch_file
        )
        write_vcf(target, [rows] if rows.height else [], context)
