"""Copying a VCF line by line, with values added to its INFO."""

import logging
import re
from itertools import islice
from pathlib import Path

import polars as pl

from svdb.errors import SvdbError
from svdb.execution.spool import Spool
from svdb.formats.inputs import open_records
from svdb.formats.text import Text
from svdb.formats.values import whole_numbers
from svdb.formats.vcf import declare
from svdb.formats.vcf.header import FIXED_COLUMNS, Declaration, Header, declaration_line, read_header
from svdb.formats.vcf.index import write_index
from svdb.formats.vcf.info import info_number
from svdb.formats.vcf.reader import FIELDS, record_fields
from svdb.formats.writers.extras import VCF_TYPES, Extra, Extras
from svdb.formats.writers.targets import Context, Target, as_lines, is_device, open_sink
from svdb.messages import listed

log = logging.getLogger("svdb")


def write_annotated(
    query: Path,
    encoding: str | None,
    values: pl.DataFrame,
    target: Target,
    context: Context,
    *,
    drops_others: bool = False,
) -> int:
    """Write the records in their order, and return how many were left out. `values` has the extras by `line` and
    `alt_number`, and `drop`, which leaves out a record if it is true of every ALT. With `drops_others`, it is
    true of an ALT that has no values.

    The header keeps its lines, and gets the declarations that the records need.
    """
    lines = Spool({"text": pl.String}, context.scratch_file, context.runtime.spill_bytes)
    seen: declare.Seen = {}
    contigs: dict[str, None] = {}
    replaced, dropped, reach = set[str](), 0, 0
    values = values.sort("line", "alt_number")
    own_keys = f"(?:^|;)(?:{'|'.join(map(re.escape, context.extras))})="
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
                    reach = max(reach, _reach(rows))
                    first, last = values["line"].search_sorted(pl.Series([rows["line"][0], rows["line"][-1] + 1]))
                    replaced.update(rows["info"].str.extract_all(own_keys).explode().drop_nulls().str.strip_chars(";="))
                    kept = _without_dropped(rows, values[first:last])
                    if drops_others:
                        kept = kept.join(
                            values[first:last].filter(~pl.col("drop")), on="line", how="semi", maintain_order="left"
                        )
                    dropped += rows.height - kept.height
                    lines.add(
                        _annotated(kept, values[first:last], context.extras, header, seen) if kept.height else kept
                    )
    finally:
        log.removeFilter(_nothing)
    if replaced:
        log.warning(
            "%s has %s already, which will be replaced. To keep both, give --prefix.", query, listed(replaced, 4)
        )

    with open_sink(target) as out:
        out.write(_header(header, meta, list(contigs), seen, context.extras).encode())
        for part in lines.parts:
            out.write(as_lines(part.read()["text"]))
    if target.compressed and not is_device(target.path):
        try:
            write_index(target, reach)
        except SvdbError:
            log.warning("%s has no index, because its records are not sorted.", target.path)
    return dropped


def _reach(rows: pl.DataFrame) -> int:
    """No record ends beyond this."""
    pos = pl.lit(whole_numbers(rows["pos"]))
    ends = (
        pos + pl.col("ref").str.len_bytes(),
        pos + pl.lit(info_number(rows["info"], "SVLEN").abs()),
        info_number(rows["info"], "END"),
    )
    return rows.select(pl.max_horizontal(*ends).max()).item() or 0


def _without_dropped(rows: pl.DataFrame, values: pl.DataFrame) -> pl.DataFrame:
    common = values.filter("drop").group_by("line").len()
    alts = pl.col("alt").str.count_matches(",", literal=True) + 1
    return (
        rows.join(common, on="line", how="left", maintain_order="left")
        .filter(pl.col("len").ne_missing(alts))
        .drop("len")
    )


def _nothing(record: logging.LogRecord) -> bool:
    return False


def _as_text(name: str, extra: Extra) -> pl.Expr:
    return pl.col(name) if extra.type == pl.String else pl.col(name).cast(pl.String).str.strip_suffix(".0")


def _item(name: str, extra: Extra) -> pl.Expr:
    """From the list of a record's values. A flag is set if it holds for every ALT."""
    values = pl.col(name)
    if extra.type == pl.Boolean:
        return pl.when(values.list.len() == pl.col("number of ALTs")).then(pl.lit(name))
    return f"{name}=" + values.list.join(",").replace("", None)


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
            *(
                _as_text(name, extra).fill_null(".") if extra.number == "A" else pl.col(name).drop_nulls()
                for name, extra in extras.items()
            ),
            pl.len().alias("number of ALTs"),
        )
    )
    items = [_item(name, extra) for name, extra in extras.items()]
    added = lists.select("line", added=pl.concat_str(items, separator=";", ignore_nulls=True))

    kept = declare.without_keys(rows["info"].replace(".", None), extras)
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
    own = {("INFO", name): Declaration(it.number, VCF_TYPES[it.type], it.description) for name, it in extras.items()}
    keys = (
        dict.fromkeys(
            key for key in header.declarations if declare.valid_key(key[1]) == key[1] or key[0] in ("ALT", "FILTER")
        )
        | seen
    )
    declared = {key: declare.declaration(*key, seen.get(key, ""), header.declarations) for key in keys} | own
    if header.version >= (4, 4):  # the records keep their version, and with it these ways to count values
        newer = {key: it.number for key, it in header.declarations.items() if it.number in ("P", "LA", "LR", "LG", "M")}
        declared |= {key: declared[key]._replace(number=number) for key, number in newer.items() if key in declared}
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
