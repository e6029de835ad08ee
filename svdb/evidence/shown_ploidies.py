"""The ploidies that a call set's samples show: by the number of alleles in GT, or on X and Y by FORMAT ECN."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from svdb.evidence.calls import by_genotype
from svdb.execution.partitions import Partition
from svdb.execution.spool import Part, among, read_parts
from svdb.formats.vcf.genotypes import FormatValues, all_cells, formats_matching
from svdb.limits import MAX_PLOIDY
from svdb.records.karyotypes import DIPLOID, ELSEWHERE, Chromosomes, sex_chromosome
from svdb.reference.contigs import plain_name
from svdb.store.catalog import Catalog
from svdb.store.roster import chromosomes_of

_CELLS = 4_000_000  # at a time
_COLUMNS = ("chrom", "start", "format", "genotypes")
_ECN = "(^|:)ECN(:|$)"

ploidy = pl.col("ploidy")


def shown_ploidies(catalog: Catalog, name: str) -> dict[str, dict[str, int]]:
    """For each sample that shows any but two: its ploidy by contig, and perhaps under ELSEWHERE.

    A sample shows one only where all its calls on the contig agree, outside the pseudoautosomal regions.
    """
    samples, parts = catalog.callsets[name].samples, catalog.table("variants", [name])
    contigs = {chrom for part in parts for chrom in part.contigs}
    if not samples or not (odd := _odd_contigs(catalog, name, contigs)):
        return {}
    ranges = pl.concat(_ranges(parts, odd, len(samples), chromosomes_of(catalog)))
    ranges = ranges.group_by("column", "chrom", "is_stated").agg(pl.col("least").min(), pl.col("most").max())
    best = ranges.sort("is_stated").unique(["column", "chrom"], keep="last")
    agreed = pl.when(pl.col("least") == pl.col("most")).then("least").otherwise(DIPLOID)
    by_sample: dict[str, dict[str, int]] = defaultdict(dict)
    for column, chrom, copies in best.select("column", "chrom", agreed).iter_rows():
        by_sample[samples[column]][chrom] = copies

    has_plain_autosome = any(sex_chromosome(chrom) is None for chrom in contigs - odd)
    shown = {sample: _in_short(own, has_plain_autosome) for sample, own in by_sample.items()}
    return {sample: own for sample, own in shown.items() if own}


def _in_short(ploidies: dict[str, int], has_plain_autosome: bool) -> dict[str, int]:
    """If all of a sample's autosomes agree, so do those on which it has no call.

    >>> _in_short({"1": 4, "2": 4, "X": 2}, False), _in_short({"X": 1}, False), _in_short({"1": 2, "MT": 1}, False)
    ({'X': 2, '': 4}, {'X': 1}, {'MT': 1})
    """
    of_autosomes = {
        copies for chrom, copies in ploidies.items() if not sex_chromosome(chrom) and not _is_organelle(chrom)
    }
    elsewhere = of_autosomes.pop() if len(of_autosomes) == 1 and not has_plain_autosome else DIPLOID
    exceptions = {chrom: copies for chrom, copies in ploidies.items() if copies != elsewhere}
    return exceptions if elsewhere == DIPLOID else exceptions | {ELSEWHERE: elsewhere}


def _is_organelle(chrom: str) -> bool:
    return plain_name(chrom) in ("mt", "pt")


def _odd_contigs(catalog: Catalog, name: str, contigs: set[str]) -> set[str]:
    """Those with a call that is not diploid, and X and Y if they have ECN. Most call sets have none."""
    parts, odd = catalog.table("variants", [name]), set[str]()
    calls = [part for table in ("carriers", "noncarriers") for part in catalog.table(table, [name])]
    calls = [part for part in calls if "ploidy" in part.columns]
    if not all(map(_is_plainly_diploid, calls)):
        ids = read_parts(calls, ["variant_id"], ploidy != DIPLOID)["variant_id"].unique()
        odd.update(read_parts(parts, ["chrom"], among(ids))["chrom"].unique())
    if of_sex := sorted(filter(sex_chromosome, contigs)):
        formats = Partition(of_sex).read([part for part in parts if "format" in part.columns], ["format"])
        odd.update(of_sex if formats.height and formats_matching(formats, _ECN).any() else ())
    return odd


def _is_plainly_diploid(calls: Part) -> bool:
    """A quick look, which spares a query for each of thousands of small files."""
    return isinstance(calls.data, pl.DataFrame) and not (calls.data["ploidy"] != DIPLOID).any()


def _ranges(parts: Sequence[Part], contigs: set[str], samples: int, genome: Chromosomes) -> Iterator[pl.DataFrame]:
    """The `least` and the `most` ploidy of each sample `column` on each contig, by GT and, if `is_stated`, by ECN."""
    schema = {"column": pl.Int64, "chrom": pl.String, "is_stated": pl.Boolean, "least": pl.Int64, "most": pl.Int64}
    yield pl.DataFrame(schema=schema)
    for part in parts:
        rows = Partition(sorted(contigs)).read([part], _COLUMNS)
        if not rows.height or "genotypes" not in rows.columns:
            continue
        for records in rows.filter(~genome.are_pseudoautosomal(rows)).iter_slices(1 + _CELLS // samples):
            found = _ploidies_of_cells(records).filter(ploidy.is_between(0, MAX_PLOIDY))
            yield found.group_by("column", "chrom", "is_stated").agg(least=ploidy.min(), most=ploidy.max())


def _ploidies_of_cells(records: pl.DataFrame) -> pl.DataFrame:
    cells = all_cells(records)
    rows = pl.DataFrame({"column": cells.column, "chrom": records["chrom"].gather(cells.row)})
    of_genotypes = pl.Series([by_genotype(text).ploidy for text in cells.genotypes], dtype=pl.Int64)
    found = [rows.with_columns(ploidy=of_genotypes.gather(cells.code), is_stated=False)]
    is_of_sex = records["chrom"].is_in(list(filter(sex_chromosome, records["chrom"].unique())))
    if len(stated := np.flatnonzero((formats_matching(records, _ECN) & is_of_sex).to_numpy()[cells.row])):
        expected = FormatValues(records, cells.row[stated], cells.column[stated])["ECN"]
        found.append(rows[stated].with_columns(ploidy=expected.cast(pl.Int64, strict=False), is_stated=True))
    return pl.concat(found)
