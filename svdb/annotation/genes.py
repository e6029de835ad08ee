"""The keys that tell what a call does to genes, and the list of genes that a case is limited to."""

import re
from pathlib import Path

import polars as pl

from svdb.errors import InputError
from svdb.formats.sheets.side_files import IdleLine, read_sheet, warn_of_idle_lines
from svdb.formats.table import simple_name
from svdb.formats.values import encode, encode_list
from svdb.formats.writers.extras import Extra
from svdb.genes.classes import CLASSES, CODING_CLASSES, GeneEffects
from svdb.genes.stored import on_contigs
from svdb.store.workspace import Workspace

KEYS = {
    **{f"PREDICTED_{name}": Extra(pl.String, ".", f"Genes that {words}") for name, words in CLASSES.items()},
    "PREDICTED_INTERGENIC": Extra(pl.Boolean, "0", "The variant touches no coding gene"),
    "PREDICTED_NEAREST_TSS": Extra(pl.String, ".", "For an intergenic variant, the gene with the nearest start"),
    "PREDICTED_SHIFT_DEPENDENT": Extra(
        pl.String, ".", "Genes whose class would change as the variant shifts in its repeat"
    ),
}
TESTS = ("is_genic", "is_coding", "is_listed", "has_known_genes")
_HEADINGS = ("gene", "genes", "symbol", "genesymbol", "genename", "hgncsymbol", "approvedsymbol", "geneid")

gene, own_class = pl.col("gene"), pl.col("class")


class GeneValues:
    """`rows` are those of TRANSCRIPTS."""

    def __init__(self, space: Workspace, rows: pl.DataFrame, gene_list: Path | None) -> None:
        self._contigs, self._transcripts = space.stored_contigs(), on_contigs(space, rows)
        self._names = self._transcripts.names.to_frame().select(encode(gene)).to_series()
        listed = [] if gene_list is None else _listed_genes(gene_list, rows)
        self._is_listed = self._transcripts.names.is_in(listed)

    def values(self, asked: pl.DataFrame) -> pl.DataFrame:
        """A row for each record: KEYS, and the TESTS by which a short list is made."""
        effects = GeneEffects(asked, self._transcripts, self._contigs)
        classes, is_shifting = effects.classes, pl.col("depends_on_shift")
        tests = (
            classes.with_columns(is_listed=self._is_listed.gather(classes["gene"]))
            .group_by("variant")
            .agg(
                is_genic=pl.lit(True),
                is_coding=(own_class.is_in([*CODING_CLASSES, "UNCLASSIFIED"]) | is_shifting).any(),
                is_listed=pl.col("is_listed").any(),
            )
        )
        lists = [self._list(classes.filter(own_class == name), f"PREDICTED_{name}") for name in CLASSES]
        shifting = classes.filter(is_shifting).unique(["variant", "gene"], maintain_order=True)
        lists.append(self._list(shifting, "PREDICTED_SHIFT_DEPENDENT"))
        intergenic = effects.intergenic().select(
            "variant", PREDICTED_INTERGENIC=True, PREDICTED_NEAREST_TSS=encode_list(pl.col("nearest"))
        )
        rows = asked.select(
            variant=pl.int_range(pl.len()), has_known_genes=pl.col("chrom").is_in(self._transcripts.covered)
        )
        for part in (*lists, tests, intergenic):
            rows = rows.join(part, on="variant", how="left", maintain_order="left")
        return rows.with_columns(pl.col(TESTS).fill_null(False)).drop("variant")

    def _list(self, classes: pl.DataFrame, key: str) -> pl.DataFrame:
        """Each variant's genes, with commas between."""
        named = classes.select("variant", self._names.gather(classes["gene"]))
        return named.group_by("variant").agg(gene.alias(key)).with_columns(pl.col(key).list.join(","))


def _listed_genes(path: Path, transcripts: pl.DataFrame) -> list[str]:
    """A gene is given by its name or its ID, in any letter case. In a table, a heading tells the column."""
    known: dict[str, set[str]] = {}
    for name, identifier in transcripts.select("gene", "gene_id").unique().iter_rows():
        for spelling in (name, identifier, re.sub(r"\.[0-9_]+$", "", identifier)):
            known.setdefault(spelling.upper(), set()).add(name)
    found: set[str] = set()
    idle: list[IdleLine] = []
    column = None
    for number, line in enumerate(read_sheet(path, "a list of genes")):
        separator = "\t" if "\t" in line.text else "[,;]" if re.search("[,;]", line.text) else r"\s+"
        cells = [cell.strip("\"' ") for cell in re.split(separator, line.text.partition(" #")[0].strip())]
        headings = [place for place, cell in enumerate(cells) if simple_name(cell) in _HEADINGS]
        if headings and not found and number < 20:
            column, idle = headings[0], []
        elif not line.is_comment:
            wanted = cells[column : column + 1] if column is not None else cells[:1] if separator == "\t" else cells
            found.update(name for cell in wanted for name in known.get(cell.upper(), ()))
            if unknown := [cell for cell in wanted if cell and cell.upper() not in known]:
                idle.append(IdleLine(line, f"the file of genes has no {unknown[0]}"))
    if not found:
        raise InputError(path, "names no gene that the file of genes has", "Give a gene's name or ID on each line.")
    warn_of_idle_lines(path, idle)
    return sorted(found)
