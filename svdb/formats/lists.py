"""Small side files: contig aliases, and regions."""

import re
from pathlib import Path

import polars as pl

from svdb.errors import InputError
from svdb.formats import bed
from svdb.formats.records import Tally
from svdb.formats.table import COMMENT, coordinates, sniff
from svdb.formats.text import Text
from svdb.formats.values import unquote_text
from svdb.stream import ByteStream


def read_aliases(path: Path) -> list[list[str]]:
    """Each line lists the names of one contig, as in UCSC's chromAlias files."""
    with ByteStream(path) as stream:
        lines = [line for _, line in Text(stream.label, stream.chunks()).preview() if not re.match(COMMENT, line)]
    groups = [[unquote_text(name) for name in re.findall(r"[^\s,;]+", line)] for line in lines]
    groups = [[name for name in group if name not in ("", ".", "na", "NA")] for group in groups]
    if not any(len(group) > 1 for group in groups):
        raise InputError(
            path, "holds no aliases", "Put the names of one contig on each line, such as 'NC_000001.11 chr1'."
        )
    return groups


def read_regions(path: Path) -> pl.DataFrame:
    """The intervals of a BED file, as chrom, start and stop. A faulty line fails: it would change the selection."""
    tally = Tally()
    with ByteStream(path) as stream:
        text = Text(stream.label, stream.chunks())
        table = sniff(text, bed.is_header, bed.is_record)
        if table is None:
            raise InputError(path, "holds no regions", "Give a BED file: contig, start and end on each line.")
        roles = ("chrom", "start", "stop")
        columns = {role: table.find(*bed.ROLES[role]) if table.names else index for index, role in enumerate(roles)}
        rows = pl.concat(coordinates(table.rows(chunk, columns), tally, "start", "stop") for chunk in text.chunks())
    rows = tally.reject(rows, {"the end is before the start": pl.col("stop") < pl.col("start")})
    if tally.rejected:
        line, reason, _ = pl.concat(tally.rejected).sort("line").row(0)
        raise InputError(path, reason, "Correct or remove the line.", line)
    return rows.select(roles)
