"""Copying a VCF line by line, with values added to its INFO."""

import logging
import re
from itertools import islice
from pathlib import Path

import polars as pl

from svdb.errors import SvdbError
from svdb.execution.spool import Spool
from svdb.formats.extras import VCF_TYPES, Extras
from svdb.formats.inputs import open_records
from svdb.formats.text import Text
from svdb.formats.vcf import declare
from svdb.formats.vcf.header import FIXED_COLUMNS, Declaration, Header, declaration_line, read_header
from svdb.formats.vcf.index import write_index
from svdb.formats.vcf.reader import FIELDS, record_fields
from svdb.formats.writing import Context, Target, as_lines, is_device, open_sink

log = logging.getLogger("svdb")


def _key(name: str) -> str:
    """`occ_Pop` is OCC_Pop: a population keeps its case."""
    return name[:4].upper() + name[4:] if name.startswith(("occ_", "frq_")) and name != "frq_n" else name.upper()


def write_annotated(query: Path, encoding: str | None, values: pl.DataFrame, target: Target, context: Context) -> None:
    """Write every record in its order. `values` has the extras by `line` and `alt_number`.

    The header keeps its lines, and gets the declarations that the records need.
    """
    lines = Spool({"text": pl.String}, context.scratch_file, context.runtime.spill_bytes)
    seen: declare.Seen = {}
    contigs: dict[str, None] = {}
    values = values.sort("line", "alt_number")
    log.addFilter(_nothing)  # the first reading has given the warnings
    try:
        with open_records(query, "sample", encoding, context.runtime.progress) as source:
            text: Text = source.text  # type: ignore[assignment]
            header = read_header(text.label, text.preview(), "sample")
            meta = [line.strip() for _, line in islice(text.preview(), header.last_line)]
            for chunk in text.chunks():
                rows = record_fields(text.label, header, chunk)
                if rows.height:
                    contigs.update(dict.fromkeys(rows["chrom"].unique(maintain_order=True)))
                    first, last = values["line"].search_sorted(pl.Series([rows["line"][0], rows["line"][-1] + 1]))
                    lines.add(_annotated(rows, values[first:last], context.extras, header, seen))
    finally:
        log.removeFilter(_nothing)

    with open_sink(target) as out:
        out.write(_header(header, meta, list(contigs), seen, context.extras).encode())
        for part in lines.parts:
            out.write(as_lines(part.read()["text"]))
    if target.compressed and not is_device(target.path):
        try:
            write_index(target, max((length or 0 for length in context.contigs.values()), default=0))
        except SvdbError:
            log.warning("%s has no index, because its records are not sorted.", target.path)


def _nothing(record: logging.LogRecord) -> bool:
    return False


def _annotated(
    rows: pl.DataFrame, values: pl.DataFrame, extras: Extras, header: Header, seen: declare.Seen
) -> pl.DataFrame:
    alts = rows.select("line", alt_number=pl.int_ranges(1, pl.col("alt").str.count_matches(",", literal=True) + 2))
    alts = (
        alts.join(values, on="line", how="semi")
        .explode("alt_number")
        .join(values, on=["line", "alt_number"], how="left")
    )
    lists = (
        alts.sort("line", "alt_number")
        .group_by("line")
        .agg(
            pl.col(name).cast(pl.String).str.strip_suffix(".0").fill_null(".")
            if extra.number == "A"
            else pl.col(name).drop_nulls()
            for name, extra in extras.items()
        )
    )
    items = [f"{_key(name)}=" + pl.col(name).list.join(",").replace("", None) for name in extras]
    added = lists.select("line", added=pl.concat_str(items, separator=";", ignore_nulls=True))

    kept = declare.without_keys(rows["info"].replace(".", None), [_key(name) for name in extras])
    rows = rows.with_columns(
        info=declare.survey_info(kept, seen),
        filter=declare.survey_filters(rows["filter"], seen),
        short=pl.col("info").is_null(),
    )
    rows = rows.join(added, on="line", how="left", maintain_order="left")
    rows = rows.with_columns(
        pl.col("filter").fill_null("."),
        info=pl.concat_str("info", "added", separator=";", ignore_nulls=True).replace("", "."),
    )
    if header.samples:
        keys, cells = declare.survey_samples(rows["format"], rows["genotypes"], header.declarations, seen)
        rows = rows.with_columns(format=keys, genotypes=cells)
    line = pl.concat_str(FIELDS if header.samples else FIELDS[:8], separator="\t", ignore_nulls=True)
    return rows.select(text=pl.when("short").then("raw").otherwise(line))


def _header(header: Header, meta: list[str], contigs: list[str], seen: declare.Seen, extras: Extras) -> str:
    own = {
        ("INFO", _key(name)): Declaration(it.number, VCF_TYPES[it.type], it.description) for name, it in extras.items()
    }
    keys = (
        dict.fromkeys(
            key for key in header.declarations if declare.valid_key(key[1]) == key[1] or key[0] in ("ALT", "FILTER")
        )
        | seen
    )
    declared = {key: declare.declaration(*key, seen.get(key, ""), header.declarations) for key in keys} | own
    other = [line for line in meta if re.fullmatch(r"##(?!fileformat|(INFO|FORMAT|FILTER|ALT)=)\w+=.+", line)]
    named = {found[1] for line in other if (found := re.match("##contig=<.*?ID=([^,>]+)", line))}
    lines = [
        "##fileformat=VCFv{}.{}".format(*header.version),
        *other,
        *(f"##contig=<ID={name}>" for name in contigs if name not in named),
        *(declaration_line(*key, line) for key, line in declared.items()),
        "\t".join([*FIXED_COLUMNS, "FORMAT", *header.samples] if header.samples else FIXED_COLUMNS),
    ]
    return "\n".join(lines) + "\n"
