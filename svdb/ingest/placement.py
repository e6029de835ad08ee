"""Putting records on the reference: their contig, their shifts, and their REF."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from svdb.formats.type_words import type_of
from svdb.formats.vcf import breakends
from svdb.limits import MAX_POSITION
from svdb.model.arrays import Ints
from svdb.model.genome import loci
from svdb.records.schema import Tally, chunk_number, is_filled, lookup, with_columns_of
from svdb.records.spans import contig_numbers, with_shifts
from svdb.reference.contigs import Contigs
from svdb.reference.fasta import Reference, letters

UNKNOWN_CONTIG = "the contig is not in the reference (if it has another name there, give --aliases)"

chrom, start, stop, svtype = pl.col("chrom"), pl.col("start"), pl.col("stop"), pl.col("svtype")
pos, ref, alt = pl.col("pos"), pl.col("ref"), pl.col("alt")


@dataclass
class AssemblyClues:
    """What tells whether a file belongs to the reference."""

    contigs: set[str] = field(default_factory=set)  # as the file spells them
    mate_contigs: set[str] = field(default_factory=set)
    refs: Counter[bool] = field(default_factory=Counter)  # by whether REF agreed

    @property
    def all_contigs(self) -> set[str]:
        """Those of the records and of their mates."""
        return self.contigs | self.mate_contigs


def named_contigs(rows: pl.DataFrame, chunks: int) -> list[AssemblyClues]:
    """For each chunk of a stack, the contigs that its records name."""
    clues = [AssemblyClues() for _ in range(chunks)]
    if rows.height:
        for chunk, names in _by_chunk(rows, chunks, chrom.unique().drop_nulls().implode()):
            clues[chunk].contigs = set(names)
    if is_filled(rows, "mate_chrom"):
        for chunk, names in _by_chunk(rows, chunks, pl.col("mate_chrom").unique().drop_nulls().implode()):
            clues[chunk].mate_contigs = set(names)
    return clues


def place(
    rows: pl.DataFrame, contigs: Contigs, reference: Reference | None, tally: Tally, clues: list[AssemblyClues]
) -> pl.DataFrame:
    """The rows that fit the reference, with their shifts, and with POS, REF and ALT as a VCF needs them.

    `clues` are what `named_contigs` gives. They get the counts of the REFs that agree with the reference.
    """
    rows = _on_contigs(rows, contigs, clues, reference is not None, tally)
    if not rows.height:
        return rows
    rows = with_columns_of(rows, "pos", "ref", "alt")
    if rows["pos"].has_nulls():
        sign = breakends.near_sign if "orientation" in rows.columns else pl.lit("+")
        rows = rows.with_columns(pos=pos.fill_null(breakends.position(start, sign)))
    rows = rows.with_columns(spelled=(~alt.str.starts_with("<") & (svtype != "BND")).fill_null(False))
    if reference is None:
        base = ref.str.head(1).str.to_uppercase()
        base = pl.when(base.is_in(list("ACGT"))).then(base).otherwise(pl.lit("N"))
        rows = rows.with_columns(ref=pl.when("spelled").then(ref).otherwise(base))
    else:
        rows = _with_reference_alleles(_with_actual(rows, reference), clues, tally)
        rows = with_shifts(rows, reference.genome, reference.names)
    return _with_alts(rows.drop("spelled"))


def _by_chunk(rows: pl.DataFrame, chunks: int, total: pl.Expr) -> Iterator[tuple[Any, ...]]:
    if chunks == 1:
        return rows.select(pl.lit(0), total).iter_rows()
    return rows.group_by(chunk_number()).agg(total).iter_rows()


def _on_contigs(
    rows: pl.DataFrame, contigs: Contigs, clues: list[AssemblyClues], has_reference: bool, tally: Tally
) -> pl.DataFrame:
    found = {name: contigs.find(name) for name in set[str]().union(*(it.all_contigs for it in clues))}
    rows = rows.with_columns(lookup(rows["chrom"], found.get))
    lengths = {name: contigs.length(name) for name in found.values() if name}

    def past_end(name: str, position: pl.Expr) -> pl.Expr:
        if rows.select(position.max() <= min(lengths.values(), default=0)).item() is not False:
            return pl.lit(False)
        return position > pl.col(name).replace_strict(lengths, default=MAX_POSITION, return_dtype=pl.Int64)

    beyond = past_end("chrom", stop)
    if any(it.mate_contigs for it in clues):
        rows = rows.with_columns(lookup(rows["mate_chrom"], lambda name: found[name] or name))
        beyond |= past_end("mate_chrom", pl.col("mate_start"))
    rules = {
        UNKNOWN_CONTIG
        if has_reference
        else "the contig's name is empty, or has a character that VCF forbids": chrom.is_null(),
        "starts before the contig does": start < 0,
        f"a position or length is over the limit of {MAX_POSITION:,}": pl.max_horizontal(stop, "length") > MAX_POSITION,
        "reaches past the end of the contig": beyond,
    }
    return tally.reject(rows, rules)


def _with_actual(rows: pl.DataFrame, reference: Reference) -> pl.DataFrame:
    """Add `actual`: the reference's bases where REF is."""
    at = loci(contig_numbers(rows["chrom"], reference.names), rows["pos"].to_numpy() - 1)
    spelled = rows["spelled"].to_numpy()
    size = rows["ref"].str.len_bytes().fill_null(1).to_numpy().astype(np.int64)
    bases = np.empty(rows.height, np.uint8)
    texts: list[tuple[Ints, pl.Series]] = []
    order = np.argsort(at, kind="stable")
    for step in reference.genome.sweep(at[order]):
        some = order[step]
        bases[some] = reference.genome.bases(at[some])
        if len(long := some[spelled[some] & (size[some] > 1)]):
            texts.append((long, reference.text(at[long], size[long])))
    actual = letters(bases)
    if texts:
        actual.scatter(np.concatenate([long for long, _ in texts]), pl.concat([text for _, text in texts]))
    return rows.with_columns(actual=actual)


def _with_reference_alleles(rows: pl.DataFrame, clues: list[AssemblyClues], tally: Tally) -> pl.DataFrame:
    """Compare REF with the reference, and then take it from there."""
    actual = pl.col("actual")
    odd = rows.filter(ref != actual)
    known = ~actual.str.contains("N", literal=True)
    for chunk, agreeing in _by_chunk(rows, len(clues), ((ref == actual) & known).sum()):
        clues[chunk].refs[True] = agreeing
    if odd.height:
        given = pl.when("spelled").then(ref).otherwise(ref.str.head(1).str.to_uppercase())
        checkable = odd.filter(known, given.str.contains("^[ACGT]+$"))
        for chunk, agrees in checkable.select(chunk_number(), given == actual).iter_rows():
            clues[chunk].refs[agrees] += 1
        tally.note(checkable, given != actual, "REF differs from the reference, whose bases are used")
    if odd["spelled"].any():
        respelled = actual.str.head(start - pos + 1) + pl.col("seq").fill_null("") + actual.str.slice(stop - pos + 1)
        rows = rows.with_columns(alt=pl.when("spelled", ref != actual).then(respelled).otherwise(alt))
    return rows.with_columns(ref=actual).drop("actual")


def _with_alts(rows: pl.DataFrame) -> pl.DataFrame:
    """ALT for records from tables, and for junctions with the database's names for contigs."""
    if rows["alt"].has_nulls():
        made = pl.format("<{}>", svtype)
        if is_filled(rows, "subtype"):  # the source's word is all that says what an OTHER is
            word = pl.col("subtype").str.to_uppercase().str.replace_all("[^A-Z0-9]", "_")
            named = pl.lit(lookup(rows.select(word).to_series(), type_of)).fill_null("OTHER") == "OTHER"
            made = pl.when(svtype == "OTHER", named).then("<" + word + ">").fill_null(made)
        if is_filled(rows, "seq"):
            made = pl.when(svtype == "INS", start == stop, start > 0).then(ref + pl.col("seq")).fill_null(made)
        rows = rows.with_columns(alt=alt.fill_null(made))
    if (rows["svtype"] == "BND").any():
        rows = with_columns_of(rows, "seq", "mate_chrom", "mate_start", "orientation")
        rows = rows.with_columns(alt=pl.when(svtype == "BND").then(breakends.spell(ref)).otherwise(alt))
    return rows
