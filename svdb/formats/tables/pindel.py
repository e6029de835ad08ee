"""Reading Pindel's own text: a summary line for each call, with its reads drawn between them."""

import polars as pl

from svdb.formats.text import Chunk, Text
from svdb.formats.vcf.alleles import BASES, plain_bases
from svdb.records.schema import Description, ParsedRecords, Reader, Tally, record_key

SUMMARY = r"^\s*[0-9]+\s+(?:D|I|TD|INV|LI)\s"
_N = "[0-9]{1,18}"
# `BP a b` are the bases on either side of the event. A long insertion has only the first, and no size.
_FIELDS = (
    rf"^\s*(?<index>[0-9]+)\s+(?<word>D|I|TD|INV|LI)\s+(?:(?<size>{_N})\s+NT\s+\S+\s+(?<seq>\S+)\s+)?"
    rf"ChrID\s+(?<chrom>\S+)\s+(?:BP\s+(?<before>{_N})\s+(?<after>{_N})\s+BP_range\s|(?<site>{_N})\s)"
)
_TYPES = {"D": "DEL", "I": "INS", "LI": "INS", "TD": "DUP", "INV": "INV"}
_HEADER = (
    '##INFO=<ID=SUPPORTS,Number=1,Type=Integer,Description="Reads that support the call">\n'
    '##INFO=<ID=BP_RANGE,Number=2,Type=Integer,Description="Range within which the breakpoints can shift">\n'
    '##INFO=<ID=SUM_MS,Number=1,Type=Integer,Description="Sum of the mapping qualities of the anchors">'
)

raw, svtype = pl.col("raw"), pl.col("svtype")


def open_pindel(text: Text) -> Reader:
    """Read any of the files _D, _SI, _TD, _INV and _LI, or several of them joined."""
    return Reader(Description("pindel", _HEADER), text.raw_chunks(Chunk.lines), _parse)


def _parse(lines: pl.DataFrame, tally: Tally) -> ParsedRecords:
    rows = lines.filter(raw.str.contains(SUMMARY) | raw.str.contains(r"\bChrID\s"))
    rows = rows.with_columns(record_key(), raw.str.extract_groups(_FIELDS).alias("fields")).unnest("fields")
    before, after, site, size = (pl.col(name).cast(pl.Int64) for name in ("before", "after", "site", "size"))
    rows = rows.with_columns(svtype=pl.col("word").replace_strict(_TYPES, default=None, return_dtype=pl.String))
    rules = {
        "is not a summary line of Pindel": svtype.is_null() | (size.is_null() != (pl.col("word") == "LI")),
        "the end is not after the start": (svtype != "INS") & (after - 1 <= before).fill_null(True),
    }
    rows = tally.reject(rows, rules)

    start = before.fill_null(site)
    seq = pl.col("seq").str.strip_chars('"')
    values = {
        "SUPPORTS": rf"Supports\s+({_N})",
        "BP_RANGE": rf"BP_range\s+({_N}\s+{_N})",
        "SUM_MS": rf"SUM_MS\s+({_N})",
    }
    items = [f"{key}=" + raw.str.extract(pattern).str.replace(r"\s+", ",") for key, pattern in values.items()]
    rows = rows.with_columns(
        id=pl.col("word") + pl.col("index"),
        start=start,
        stop=pl.when(svtype == "INS").then(start).otherwise(after - 1),
        length=pl.when(svtype == "INS").then(size).otherwise(after - 1 - before),
        seq=pl.when(seq.str.contains(BASES)).then(plain_bases(seq)),
        subtype="word",
        info=pl.concat_str(items, separator=";", ignore_nulls=True).replace("", None),
    )
    rows = tally.within_bounds(rows)
    return ParsedRecords(rows.with_columns(samples=_supporting_samples(rows["raw"])))


def _supporting_samples(lines: pl.Series) -> pl.Series:
    """Each sample's name is followed by four counts of supporting reads, and from version 0.2.5 two before them."""
    samples = []
    for listed in lines.str.extract_groups(r"NumSupSamples\s+\S+\s+\S+\s+(.*)").struct[0]:
        words = (listed or "").split()
        fitting = (size for size in (7, 5) if len(words) % size == 0)
        size = next((n for n in fitting if all(word.isdecimal() for i, word in enumerate(words) if i % n)), 0)
        groups = [words[at : at + size] for at in range(0, len(words), size)] if size else []
        samples.append([group[0] for group in groups if set(group[-4:]) != {"0"}])
    return pl.Series(samples, dtype=pl.List(pl.String))
