"""Restating records in the specification's own terms, so that no later step need know who wrote them."""

import polars as pl

from svdb.formats.vcf import breakends
from svdb.formats.vcf.conventions import CASES_KEY
from svdb.formats.vcf.header import Header
from svdb.formats.vcf.info import ABSENT_KEY, info_number, info_text
from svdb.records.schema import Tally

_BLOCKS = ["<SYN>", "<SYNAL>", "<INVAL>", "<TRANSAL>", "<INVTRAL>", "<DUPAL>", "<INVDPAL>", "<NOTAL>"]
_REGIONS = ["<INV>", "<DUP>", "<TRANS>", "<INVTR>", "<INVDP>", "<CPG>", "<CPL>", "<TDM>", "<HDR>"]

alt, info, genotypes = pl.col("alt"), pl.col("info"), pl.col("genotypes")


def before_alts_are_split(rows: pl.DataFrame, header: Header, tally: Tally, *, af_is_named: bool) -> pl.DataFrame:
    """For whole lines, with POS as a number. With `af_is_named`, the user has said that AF is a frequency."""
    convention = header.convention
    is_one_persons = len(header.samples) == 1 and not header.by_svdb and not convention.count_keys
    if (convention.af_is_read_fraction or is_one_persons) and not af_is_named:
        rows = _with_read_fractions(rows, tally, is_a_guess=not convention.af_is_read_fraction)
    if convention.has_real_no_calls:
        has_no_calls = info.str.contains("SUPP_VEC=", literal=True) & genotypes.str.contains(r"(^|\t)\.")
        rows = rows.with_columns(info=_appended(has_no_calls, pl.lit(f"{ABSENT_KEY}=0")))
    if header.cases is not None:
        rows = rows.with_columns(info=_appended(pl.lit(True), pl.lit(f"{CASES_KEY}={header.cases}")))
    if convention.has_alignment_blocks:
        rows = _without_blocks(rows, tally)
    if rows["alt"].str.contains("<CNV:TR>", literal=True).any():
        repeats = alt.str.split(",").list.eval((pl.element() == "<CNV:TR>").cast(pl.Int8).cast(pl.String))
        lacks_rn = alt.str.contains("<CNV:TR>,|,<CNV:TR>") & ~info.str.contains("(^|;)RN=")
        rows = rows.with_columns(info=_appended(lacks_rn, "RN=" + repeats.list.join(",")))
    return rows


def without_reference_copies(rows: pl.DataFrame, header: Header, tally: Tally) -> pl.DataFrame:
    """From VCF 4.4, CN is an allele's own number of copies. So <CNV> with CN=1 is the reference allele."""
    declared = header.declarations.get(("INFO", "CN"))
    if declared is None or declared.number != "A":
        return rows
    is_one_copy = pl.lit(info_text(rows["info"], "CN")).cast(pl.Float64, strict=False) == 1
    return tally.skip(rows, (alt == "<CNV>") & is_one_copy, "the reference's own copy number")


def without_orientations(records: pl.DataFrame) -> pl.DataFrame:
    """For a writer that gives every breakend the same brackets."""
    if "mate_start" not in records.columns:
        return records
    is_junction = pl.when(pl.col("svtype") == "BND")
    return records.with_columns(
        start=is_junction.then("pos").otherwise("start"),
        stop=is_junction.then("pos").otherwise("stop"),
        mate_start=breakends.position(pl.col("mate_start"), breakends.far_sign),
        orientation=pl.lit(None, pl.String),
    )


def _appended(condition: pl.Expr, item: pl.Expr) -> pl.Expr:
    return pl.when(condition).then((info + ";" + item).str.strip_prefix(".;")).otherwise(info)


def _with_read_fractions(rows: pl.DataFrame, tally: Tally, *, is_a_guess: bool) -> pl.DataFrame:
    """AF would be taken for a population's where no sample is called. There it gets the usual name of its meaning."""
    is_uncalled = genotypes.str.starts_with(".").fill_null(True)
    uncalled = rows.select(is_uncalled).to_series().arg_true()
    some = rows.select("line", "info", "genotypes")[uncalled].with_columns(row=uncalled)
    some = some.filter(
        info.str.contains("(^|;)AF="),
        ~info.str.contains("(^|;)(AN|VAF)="),
        ~genotypes.str.contains(r"(^|\t)(\.[/|])*[0-9]").fill_null(False),
    )
    if not some.height:
        return rows
    if is_a_guess:
        advice = "If it is a population's frequency, give --count-key af=AF"
        tally.note(some, pl.col("line") > 0, f"the one sample is not called, and AF is taken for its reads. {advice}")
    return rows.with_columns(
        rows["info"].clone().scatter(some["row"], some["info"].str.replace("(^|;)AF=", "${1}VAF="))
    )


def _without_blocks(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    """SyRI's regions have no padding base. Its `copyloss` is a copy that only the reference has, and no gain."""
    rows = tally.skip(rows, alt.is_in(_BLOCKS), "a syntenic, aligned or unaligned block")
    rows = tally.skip(rows, alt == "<SNP>", "no structural variant")
    inserted = pl.lit((info_number(rows["info"], "EndB") - info_number(rows["info"], "StartB")).abs())
    is_lost_copy = (alt == "<DUP>") & info.str.contains("DupType=copyloss", literal=True)
    return rows.with_columns(
        pos=pl.col("pos") - (alt.is_in(_REGIONS) & (pl.col("pos") > 0)).fill_null(False).cast(pl.Int64),
        alt=pl.when(is_lost_copy).then(pl.lit("<COPYLOSS>")).otherwise(alt.replace("<DUP>", "<DUP:DISPERSED>")),
        info=_appended((alt == "<INS>") & (inserted > 0), "SVINSLEN=" + inserted.cast(pl.String)),
    )
