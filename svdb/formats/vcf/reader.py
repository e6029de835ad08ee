"""Reading VCF text."""

from functools import partial

import polars as pl

from svdb.errors import InputError
from svdb.formats.text import Chunk, Text
from svdb.formats.values import decode, split_list, unquote, whole_numbers
from svdb.formats.vcf import alleles, multiallelic, plain_terms
from svdb.formats.vcf.genotypes import with_cells
from svdb.formats.vcf.header import Header, cells_of, read_header
from svdb.formats.vcf.info import CARRIERS_KEY, info_text
from svdb.limits import MAX_ALTS
from svdb.records.schema import Description, Hints, ParsedRecords, Reader, Tally, record_key

FIELDS = ["chrom", "pos", "id", "ref", "alt", "qual", "filter", "info", "format", "genotypes"]


def open_vcf(text: Text, name: str, hints: Hints) -> Reader:
    """Read the header. `name` is for a sample column that the file leaves unnamed."""
    header = read_header(text.label, text.preview(), name)
    description = Description("vcf", header.declaration_lines(), header.samples)
    chunks = text.raw_chunks(partial(_record_lines, text.label, header))
    convention, af_is_named = header.convention, "AF" in map(str.upper, hints.count_keys.values())
    dialect = (header.version, description.header, len(header.samples), convention.name, header.cases)
    return Reader(
        description,
        chunks,
        partial(_parse, header, af_is_named),
        dialect=None if header.by_svdb else dialect,
        contig_lengths=header.contig_lengths if convention.has_contig_lengths else {},
        convention=f"{convention.name}: {convention.meaning}" if convention.name else None,
    )


def record_fields(label: str, header: Header, chunk: Chunk) -> pl.DataFrame:
    """The records of a chunk as text: `line`, `raw` and the FIELDS."""
    return _fields(_record_lines(label, header, chunk))


def _parse(header: Header, af_is_named: bool, lines: pl.DataFrame, tally: Tally) -> ParsedRecords:
    rows = _fields(lines)
    if rows["alt"].str.contains(",", literal=True).any():
        crowded = pl.col("alt").str.count_matches(",", literal=True) >= MAX_ALTS
        reason = f"has more than the limit of {MAX_ALTS:,} ALTs"
        # Each ALT counts, and the line's start is text enough for so many.
        alts = multiallelic.split_alts(rows.filter(crowded).select("line", "alt", pl.col("raw").str.head(200)))
        tally.reject(alts, {reason: pl.col("line").is_not_null()})
        rows = rows.filter(~crowded.fill_null(False))
    rows = rows.with_columns(whole_numbers(rows["pos"]))
    rows = multiallelic.split_alts(plain_terms.before_alts_are_split(rows, header, tally, af_is_named=af_is_named))
    rows = tally.reject(
        rows,
        {
            "has fewer than VCF's 8 columns": pl.col("info").is_null(),
            "POS is not a whole number of 0 or more": pl.col("pos").is_null() | (pl.col("pos") < 0),
        },
    )
    rows = multiallelic.narrow_info(rows.with_columns(record_key(pl.col("allele"))), header.declarations)
    rows = plain_terms.without_reference_copies(rows, header, tally)
    rows = alleles.interpret(rows, tally, svlen_first=header.version >= (4, 4))
    if not rows.height:
        return ParsedRecords(rows)
    if not header.convention.has_orientations:
        rows = plain_terms.without_orientations(rows)
    rows = multiallelic.narrow_genotypes(tally.within_bounds(rows), header.declarations)

    rows = rows.with_columns(
        pl.col("qual").cast(pl.Float64, strict=False),
        *(pl.when(pl.col(name) != ".", pl.col(name) != "").then(name) for name in ("id", "filter", "info")),
    )
    if header.by_svdb:
        named = split_list(pl.lit(info_text(rows["info"], CARRIERS_KEY)), encoded=True)
        rows = rows.with_columns(id=decode(pl.col("id")), samples=named)
    return with_cells(rows.drop("alts").rename({"allele": "alt_number"}), header.samples, tally)


def _record_lines(label: str, header: Header, chunk: Chunk) -> pl.DataFrame:
    """Files joined with `cat` repeat their headers, which does no harm while the samples are the same."""
    lines = chunk.lines(after=header.last_line)
    comment = lines["raw"].str.starts_with("#")
    if chunk.unended and header.samples and any(len(cells_of(raw)) < 10 for raw in lines.filter(~comment)["raw"]):
        problem = "the file seems cut short: its last line has no line end, and no sample columns"
        raise InputError(label, problem, "Copy or download the file again.", chunk.first)
    if not comment.any():
        return lines
    for raw, line in lines.filter(pl.col("raw").str.starts_with("#CHROM")).iter_rows():
        if cells_of(raw)[9:] != cells_of(header.column_line)[9:]:
            raise InputError(label, "a second header names other samples", "Give each VCF as a file of its own.", line)
    return lines.filter(~comment)


def _fields(lines: pl.DataFrame) -> pl.DataFrame:
    """Split lines into columns. Only lines that were typed, or saved by a spreadsheet, take the slow way."""
    raw = text = pl.col("raw")
    odd = lines["raw"].str.contains(r'[" ]') | lines["raw"].str.ends_with("\t")
    if odd.any():
        line = raw.str.strip_chars()
        tabbed = line.str.contains(r"^(?:[^\t]*\t){7}")
        line = pl.when(tabbed).then(line).otherwise(line.str.replace_all(r"\s+", "\t"))
        cleaned = line.str.split("\t").list.eval(unquote(pl.element().str.strip_chars())).list.join("\t")
        fixed = lines.filter(odd).select(cleaned).to_series()
        text = pl.lit(lines["raw"].clone().scatter(odd.arg_true(), fixed))
    return lines.with_columns(text.str.splitn("\t", len(FIELDS)).struct.rename_fields(FIELDS).alias("fields")).unnest(
        "fields"
    )
