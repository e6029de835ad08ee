"""Writing VCF 4.3: sorted, with every key declared, and indexed if compressed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

import polars as pl

from svdb.execution.partitions import Partition, partitions
from svdb.execution.spool import Part, Spool
from svdb.formats.other_fields import other_fields
from svdb.formats.values import encode, encode_list
from svdb.formats.vcf import declare
from svdb.formats.vcf.header import (
    FIXED_COLUMNS,
    PROVENANCE_LINE,
    SOURCE_LINE,
    SV_KEYS,
    Declaration,
    Declarations,
    declaration_line,
    parse_declarations,
)
from svdb.formats.vcf.index import write_index
from svdb.formats.vcf.info import CARRIERS_KEY, LIFTED_KEY, SITE_END_KEY
from svdb.formats.vcf.samples import SampleColumns
from svdb.formats.writers.extras import OF_CLUSTERS, VCF_TYPES, Extras
from svdb.formats.writers.targets import Context, Target, as_lines, is_device, open_sink
from svdb.records.schema import is_filled, with_columns_of
from svdb.version import __version__

_OWN_KEYS = {
    **SV_KEYS,
    CARRIERS_KEY: Declaration(".", "String", "Samples that carry the variant, from a source without genotypes"),
    SITE_END_KEY: Declaration("1", "Integer", "End of the stretch in which the source places the insertion"),
}
_ADDED_KEYS = {
    "SVINSSEQ": Declaration(".", "String", "Inserted bases"),
    "CHR2": Declaration("1", "String", "Contig of the mate"),
    "IMPRECISE": Declaration("0", "Flag", "The breakpoints are not exact"),
    "CIPOS": Declaration(".", "Integer", "Interval around POS"),
    "CIEND": Declaration(".", "Integer", "Interval around END"),
    LIFTED_KEY: Declaration("1", "String", "Place on the source's own assembly, counted from 1"),
    "POS2": Declaration("1", "Integer", "Position of the mate"),
}
_ADDED_FORMATS = {
    "GT": Declaration("1", "String", "Genotype"),
    "NCALLERS": Declaration("1", "Integer", "Number of this person's call sets that have the variant"),
    "CALLERS": Declaration(".", "String", "This person's call sets that have the variant"),
    "CALLER_GT": Declaration(".", "String", "The genotype in each of CALLERS"),
    "DISAGREE": Declaration("1", "Integer", "1 if this person's call sets give different numbers of copies"),
}
_LINES = {"chrom": pl.String, "start": pl.Int64, "text": pl.String}

svtype, alt, info = pl.col("svtype"), pl.col("alt"), pl.col("info")


def write_vcf(target: Target, batches: Iterable[pl.DataFrame], context: Context) -> None:
    """Write records. The header depends on them all, so their lines are made first."""
    known = declare.merged(parse_declarations(source.header) for source in context.sources.values())
    samples = SampleColumns(context.sources)
    lines = Spool(_LINES, context.scratch_file, context.runtime.spill_bytes)
    seen: declare.Seen = {}
    last = 0
    for rendered, found, end in context.runtime.map(partial(_render, known, samples, context.extras), batches):
        lines.add(rendered)
        last = max(last, end)
        for key, kind in found.items():
            seen[key] = declare.widest(seen.get(key, ""), kind)

    total = sum(part.rows for part in lines.parts)
    with open_sink(target) as out, context.runtime.progress(f"Writing {target.path.name}", total) as advance:
        out.write(_header(known, seen, samples, context, target.provenance).encode())
        groups = partitions(lines.parts, list(context.contigs), context.runtime.partition_rows(len(samples.names)))
        for count, text in context.runtime.map(lambda it: (len(it), as_lines(it)), _in_order(lines.parts, groups)):
            out.write(text)
            advance(count)
    if target.compressed and not is_device(target.path):
        write_index(target, last)


def _in_order(parts: Sequence[Part], groups: Iterable[Partition]) -> Iterator[pl.Series]:
    """The lines by contig and POS, a few megabytes at a time."""
    for partition in groups:
        rows = partition.read(parts)
        rows = rows.sort(pl.col("chrom").cast(pl.Enum(partition.contigs)), "start", maintain_order=True)
        for some in rows.iter_slices(max(1, int(rows.height * 2**21 / rows.estimated_size()))):
            yield some["text"]


def _header(
    known: Declarations, seen: declare.Seen, samples: SampleColumns, context: Context, provenance: Mapping[str, str]
) -> str:
    own = {key: line for key, line in _OWN_KEYS.items() if ("INFO", key) in seen or key in SV_KEYS}
    own |= {
        it.key or name.upper(): Declaration(it.number, VCF_TYPES[it.type], it.description)
        for name, it in context.extras.items()
    }
    known = (
        {("INFO", key): line for key, line in _ADDED_KEYS.items()}
        | {("FORMAT", key): line for key, line in _ADDED_FORMATS.items()}
        | known
    )
    keys = seen | ({("FORMAT", "GT"): "String"} if samples.names else {})
    lines = [
        "##fileformat=VCFv4.3",
        f"{SOURCE_LINE} {__version__}",
        *(f"{PROVENANCE_LINE}{key}={value}" for key, value in provenance.items()),
        *(f"##contig=<ID={name}{f',length={size}' if size else ''}>" for name, size in context.contigs.items()),
        *(declaration_line("INFO", key, line) for key, line in own.items()),
        *(
            declaration_line(section, key, declare.declaration(section, key, kind, known))
            for (section, key), kind in sorted(keys.items())
            if section != "INFO" or key not in own
        ),
        "\t".join([*FIXED_COLUMNS, "FORMAT", *samples.names] if samples.names else FIXED_COLUMNS),
    ]
    return "\n".join(lines) + "\n"


def _render(
    known: Declarations, samples: SampleColumns, extras: Extras, records: pl.DataFrame
) -> tuple[pl.DataFrame, declare.Seen, int]:
    """The lines of some records, the keys that they use, and the last position that they reach."""
    seen: declare.Seen = {}
    records = with_columns_of(records, "id", "qual", "filter", "pos_chrom", "columns")
    records = samples.align(records.with_columns(info=_kept_info(records, extras)))
    records = records.with_columns(
        info=declare.survey_info(records["info"], seen),
        filter=declare.survey_filters(records["filter"], seen),
        chrom=pl.coalesce("pos_chrom", "chrom"),
    )
    for name in records["alt"].filter(records["alt"].str.contains('^<[^<>="]+>$')).unique():
        seen["ALT", name[1:-1]] = ""

    own = _own_items(records, extras)
    seen.update({("INFO", key): "" for key in own.columns})
    # A semicolon separates IDs in a VCF, and is part of the ID anywhere else.
    name = pl.col("id")
    if records["id"].str.contains("[%; ]").any():
        name = pl.when(pl.col("columns").is_null()).then(encode(name, "% ")).otherwise(encode(name, "%; "))
    qual = pl.col("qual").cast(pl.String).str.strip_suffix(".0")
    fields = [pl.col("chrom"), pl.col("pos"), name, pl.col("ref"), alt, qual, pl.col("filter")]
    line: list[str | pl.Expr] = [piece for field in fields for piece in (field.cast(pl.String).fill_null("."), "\t")]
    line += _info_pieces(records, own)
    if samples.names:
        keys, cells = declare.survey_samples(records["format"], records["genotypes"], known, seen)
        line += ["\t", pl.lit(keys), "\t", pl.lit(cells)]
    # One pl.format for the whole line is three times as fast as nested concat_str.
    template = "".join(piece if isinstance(piece, str) else "{}" for piece in line)
    text = pl.format(template, *(piece for piece in line if not isinstance(piece, str)))
    lines = records.select("chrom", start="pos", text=text)
    return lines, seen, records.select(pl.max_horizontal("pos", "stop").max()).item()


def _kept_info(records: pl.DataFrame, extras: Extras) -> pl.Series:
    """The source's INFO, without the keys that are written anew, and with what has no other place."""
    kept = declare.without_keys(
        other_fields(records),
        [*_OWN_KEYS, *map(str.upper, OF_CLUSTERS), *(it.key or name.upper() for name, it in extras.items())],
    )
    text = pl.lit(kept)
    if is_filled(records, "mate_chrom"):
        unsigned = pl.col("orientation").is_null() & pl.col("mate_chrom").is_not_null()
        near = pl.col("pos_chrom").is_null()
        mate = pl.format(
            "CHR2={};POS2={}",
            pl.when(near).then("mate_chrom").otherwise("chrom"),
            pl.when(near).then("mate_start").otherwise("start"),
        )
        stripped = text.str.replace_all("(^|;)(CHR2|POS2)=[^;]*", "")
        text = pl.when(unsigned).then(pl.concat_str(mate, stripped, separator=";", ignore_nulls=True)).otherwise(text)
    if is_filled(records, "seq"):
        unsaid = alt.str.starts_with("<") & ~text.str.contains("(^|;)(SVINSSEQ|INSSEQ|SEQ)=").fill_null(False)
        inserted = pl.when(unsaid).then("SVINSSEQ=" + pl.col("seq"))
        text = pl.concat_str(text, inserted, separator=";", ignore_nulls=True).replace("", None)
    return records.with_columns(info=text)["info"]


def _own_items(records: pl.DataFrame, extras: Extras) -> pl.DataFrame:
    """The INFO values that svdb works out itself, a column for each key."""
    symbolic, length = alt.str.starts_with("<"), pl.col("length")
    values = {
        "SVTYPE": pl.when(svtype == "OTHER")
        .then(alt.str.extract(r"^<([^:>;=]+)"))
        .fill_null(svtype),  # first, because every record has it
        "END": pl.when(~symbolic, svtype != "BND")
        .then(pl.col("pos") + pl.col("ref").str.len_bytes() - 1)
        .when(svtype == "INS")
        .then("pos")
        .when(svtype != "BND")
        .then("stop"),
        "SVLEN": pl.when(~symbolic, svtype.is_in(["DEL", "INS", "MIX"]))
        .then(alt.str.len_bytes().cast(pl.Int64) - pl.col("ref").str.len_bytes())
        .when(svtype == "DEL")
        .then(-length)
        .when(svtype == "MIX", symbolic)
        .then(pl.col("stop") - pl.col("start"))
        .otherwise(length),
    }
    site = symbolic & (svtype == "INS") & (pl.col("stop") > pl.col("start"))
    if records.select(site.any()).item():
        values[SITE_END_KEY] = pl.when(site).then("stop")
    if is_filled(records, "samples"):
        values[CARRIERS_KEY] = encode_list(pl.col("samples")).replace("", None)
    values |= {
        it.key or name.upper(): encode(pl.col(name), " ") if it.has_blanks else pl.col(name)
        for name, it in extras.items()
    }
    return records.select(**values)


def _info_pieces(records: pl.DataFrame, own: pl.DataFrame) -> list[str | pl.Expr]:
    """The INFO column in pieces, none of them null: svdb's own items, and then the source's."""
    pieces: list[str | pl.Expr] = []
    for values in (*own, records["info"]):
        key = "" if values.name == "info" else f"{values.name}="
        if values.dtype == pl.Boolean:
            key, values = values.name, values.replace_strict({True: ""}, default=None, return_dtype=pl.String)
        key = f";{key}" if pieces else key
        if not values.has_nulls():
            pieces += [key, pl.lit(values)]
        elif values.null_count() < len(values):
            pieces.append((key + pl.lit(values).cast(pl.String)).fill_null(""))
    return pieces
