"""Files of genes: GTF, GFF3 and genePred. Each becomes a row for each transcript, 0-based and half-open."""

from pathlib import Path

import polars as pl

from svdb.errors import InputError
from svdb.execution.spool import Schema, conform
from svdb.formats.sheets.side_files import open_side_file
from svdb.formats.values import decode
from svdb.limits import MAX_GENES_BYTES

TRANSCRIPTS: Schema = {
    **dict.fromkeys(("gene", "gene_id", "transcript", "biotype", "chrom", "strand"), pl.String),
    **dict.fromkeys(("start", "stop", "cds_start", "cds_stop"), pl.Int64),  # the CDS has the stop codon, or is null
    **dict.fromkeys(("exon_starts", "exon_stops"), pl.List(pl.Int64)),
}
_LAYOUT = "Give a GTF, GFF3 or genePred file, with tabs between its columns."
_CODING = ("cds", "stop_codon")
_OF_EXONS = "^(exon|cds|stop_codon|.*utr)$"
_EXTENDED_COLUMNS = 15  # of genePred, from which on it has the gene's name

kind, text = pl.col("kind"), pl.col("raw")


def read_transcripts(path: Path) -> pl.DataFrame:
    """The rows of TRANSCRIPTS. The format is told by the first record."""
    frames, parse = [], None
    with open_side_file(path, "a file of genes", MAX_GENES_BYTES) as (content, _):
        for chunk in content.chunks():
            lines = chunk.lines().select("line", "raw")
            sequences = lines.filter(text.str.contains("^(##FASTA|>)"))["line"]
            if len(sequences):
                lines = lines.filter(pl.col("line") < sequences[0])
            lines = lines.filter(~text.str.contains(r"^(#|track\s|browser\s|bin\t|\s*$)"))
            if lines.height:
                parse = parse or (_features if _is_of_features(lines["raw"][0]) else _gene_preds)
                frames.append(parse(path, lines.with_columns(cells=text.str.strip_chars_end("\r\n").str.split("\t"))))
            if len(sequences):
                break
    rows = pl.concat(frames) if frames else pl.DataFrame()
    transcripts = _assembled(rows) if parse is _features else conform(rows, TRANSCRIPTS)
    if not transcripts.height:
        raise InputError(path, "has no transcript with exons", _LAYOUT)
    return transcripts.sort("chrom", "start", "stop", "gene", "transcript")


def _is_of_features(line: str) -> bool:
    cells = line.split("\t")
    return len(cells) < 10 or not {"+", "-"} & set(cells[2:4])


def _cell(number: int) -> pl.Expr:
    return pl.col("cells").list.get(number, null_on_oob=True)


def _number(cell: pl.Expr) -> pl.Expr:
    return cell.cast(pl.Int64, strict=False)


def _refuse(path: Path, rows: pl.DataFrame, is_faulty: pl.Expr, problem: str) -> None:
    """A line that is passed over could make a deleted exon look intergenic."""
    if (faulty := rows.filter(is_faulty.fill_null(True))).height:
        raise InputError(path, problem, _LAYOUT, faulty["line"][0])


def _attribute(*keys: str) -> pl.Expr:
    """The first that a feature has: GTF's `key "value"`, also without the quotes, or GFF3's `key=value`."""
    values = (pl.col("attributes").str.extract(f'(?:^|;) *{key}[ =]"*([^";]+)').str.strip_chars() for key in keys)
    return pl.coalesce(values)


def _features(path: Path, lines: pl.DataFrame) -> pl.DataFrame:
    rows = lines.select(
        "line",
        chrom=_cell(0),
        kind=_cell(2).str.to_lowercase(),
        start=_number(_cell(3)) - 1,
        stop=_number(_cell(4)),
        strand=_cell(6),
        attributes=_cell(8).str.strip_prefix('"'),
    )
    is_faulty = pl.col("attributes").is_null() | (pl.col("start") < 0) | (pl.col("stop") <= pl.col("start"))
    _refuse(path, rows, is_faulty, "the line lacks one of nine columns, or its start or end is wrong")
    rows = rows.filter(kind != "start_codon").with_columns(
        id=_attribute("ID"),
        parent=_attribute("Parent"),
        transcript=_attribute("transcript_id"),
        gene_id=_attribute("gene_id"),
        gene=_attribute("gene_name", "gene"),
        name=_attribute("Name", "locus_tag"),
        biotype=_attribute("transcript_type", "transcript_biotype", "biotype"),
        is_part=kind.str.contains(_OF_EXONS),
    )
    is_unstranded = pl.col("is_part") & ~pl.col("strand").is_in(["+", "-", ".", "?"])
    _refuse(path, rows, is_unstranded, "the strand is none of +, - and .")
    return rows.drop("attributes", "line")


def _assembled(features: pl.DataFrame) -> pl.DataFrame:
    """A part names its transcript by Parent in GFF3, and by transcript_id in GTF."""
    owner = pl.coalesce(pl.col("parent").str.split(","), pl.concat_list(pl.coalesce("transcript", "gene_id", "id")))
    parts = features.filter("is_part").with_columns(owner=owner).explode("owner").drop_nulls("owner")
    keys = ["chrom", "strand", "owner"]
    is_coding = kind.is_in(_CODING)
    transcripts = parts.group_by(keys).agg(
        pl.col("transcript", "gene_id", "gene", "biotype").drop_nulls().first(),
        pl.col("start").min(),
        pl.col("stop").max(),
        cds_start=pl.col("start").filter(is_coding).min(),
        cds_stop=pl.col("stop").filter(is_coding).max(),
    )
    # Some files have only CDS and UTR. Where there are exons, those decide.
    exons = parts.filter((kind == "exon") | ~(kind == "exon").any().over(keys))
    transcripts = transcripts.join(_joined(exons, keys), on=keys)

    named = features.filter(~pl.col("is_part")).drop_nulls("id").unique("id", keep="first")
    own = named.select(pl.col("id", "parent", "transcript", "gene", "gene_id", "name", "biotype").name.prefix("own_"))
    genes = named.select(pl.col("id", "gene", "gene_id", "name").name.prefix("its_"))
    transcripts = transcripts.join(own, left_on="owner", right_on="own_id", how="left")
    transcripts = transcripts.join(genes, left_on="own_parent", right_on="its_id", how="left")
    is_a_gene = pl.when(pl.col("own_parent").is_null())  # as in bacteria, whose CDS belongs to the gene itself
    gene_id = pl.coalesce("its_gene_id", "own_gene_id", "gene_id", "own_parent", "owner")
    gene = pl.coalesce("its_gene", "its_name", "own_gene", "gene", is_a_gene.then("own_name"), gene_id)
    transcripts = transcripts.with_columns(
        gene=decode(gene),
        gene_id=gene_id,
        transcript=pl.coalesce("own_transcript", "transcript", "owner"),
        biotype=pl.coalesce("own_biotype", "biotype"),
    )
    return conform(transcripts, TRANSCRIPTS)


def _joined(exons: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """Each transcript's exons in order, with those that touch as one."""
    exons = exons.sort(*keys, "start")
    opens = (pl.col("start") > pl.col("stop").cum_max().shift()).fill_null(True).over(keys)
    runs = exons.with_columns(run=opens.cum_sum()).group_by("run", maintain_order=True)
    merged = runs.agg(pl.col(keys).first(), pl.col("start").min(), pl.col("stop").max())
    return merged.group_by(keys).agg(exon_starts="start", exon_stops="stop")


def _gene_preds(path: Path, lines: pl.DataFrame) -> pl.DataFrame:
    """UCSC's tables. A further first column is the bin or, in refFlat, the gene."""
    first = lines["cells"][0].to_list()
    at = 0 if first[2] in "+-" else 1
    gene = _cell(at)
    if len(first) - at >= _EXTENDED_COLUMNS:
        gene = pl.coalesce(_cell(at + 11).replace("", None), gene)
    elif at and not first[0].isdecimal():
        gene = _cell(0)

    def positions(column: int) -> pl.Expr:
        return _cell(at + column).str.strip_chars('",').str.split(",").list.eval(_number(pl.element()))

    is_coding = pl.when(_number(_cell(at + 5)) < _number(_cell(at + 6)))
    rows = lines.select(
        "line",
        gene=gene,
        gene_id=gene,
        transcript=_cell(at),
        chrom=_cell(at + 1),
        strand=_cell(at + 2),
        start=_number(_cell(at + 3)),
        stop=_number(_cell(at + 4)),
        cds_start=is_coding.then(_number(_cell(at + 5))),
        cds_stop=is_coding.then(_number(_cell(at + 6))),
        exon_starts=positions(8),
        exon_stops=positions(9),
        exons=_number(_cell(at + 7)),
    )
    counts = (pl.col(name).list.drop_nulls().list.len() != pl.col("exons") for name in ("exon_starts", "exon_stops"))
    is_faulty = pl.any_horizontal(*counts, pl.col("start") >= pl.col("stop"), ~pl.col("strand").is_in(["+", "-"]))
    _refuse(path, rows, is_faulty, "the line's strand, ends or lists of exons are wrong")
    return rows
