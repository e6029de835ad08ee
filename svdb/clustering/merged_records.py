"""The record that merge writes for a cluster: its representative, with the genotypes of all its members."""

import re
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import polars as pl

from svdb.clustering.clusters import Clustering
from svdb.clustering.tables import whole_records
from svdb.formats.extras import CLUSTER_COLUMNS, Extra
from svdb.formats.records import is_filled
from svdb.formats.vcf.genotypes import all_genotypes
from svdb.formats.vcf.samples import SampleColumns
from svdb.ingest.inputs import Inputs
from svdb.matching.geometry import contig_numbers
from svdb.model.arrays import Bytes, Ints, expand, group
from svdb.model.strings import texts_of

_CELLS = 4_000_000  # genotypes at a time
_NAMED_CARRIER = "./1"  # of a sample that a table names, without a genotype


class Merger:
    """Combines the members of clusters. A sample that several call sets have is one column."""

    def __init__(self, inputs: Inputs, min_support: int) -> None:
        self._finder, self._parts, self.min_support = inputs.finder, inputs.selector.parts, min_support
        callsets = [inputs.space.catalog.callsets[name] for name in inputs.names]
        self._samples = SampleColumns({callset.name: callset.description for callset in callsets})
        places = [self._samples.places[name] for name in inputs.names]
        self._widths = np.array([len(place) for place in places])
        self._places = np.array([*chain.from_iterable(places)], np.int64)
        studies = set[str]()
        for callset in callsets:
            parts = inputs.space.catalog.table("variants", [callset.name])
            own = callset.format in ("dgv", "parquet") and parts
            studies.update(*(part.read(["study"])["study"].unique() for part in parts) if own else [[callset.name]])
        self._studies = sorted(studies)

        self.extras = CLUSTER_COLUMNS | {
            "supp": Extra(pl.Int64, "1", "Number of studies that report the variant"),
            "supp_vec": Extra(pl.String, "1", f"Which studies report it, in the order: {', '.join(self._studies)}"),
        }
        if self._samples.names:
            self.extras |= {
                "ac": Extra(pl.Int64, "A", "Number of alternate alleles in the merged genotypes"),
                "an": Extra(pl.Int64, "1", "Number of called alleles in the merged genotypes"),
                "af": Extra(pl.Float64, "A", "AC divided by AN"),
            }

    def merged(self, found: Clustering, representatives: pl.DataFrame) -> Iterator[pl.DataFrame]:
        """The records of the clusters with enough support, a few at a time."""
        enough = (found.summary["support"] >= self.min_support).to_numpy()
        representatives = representatives.filter(enough)
        # A cluster's members in the order in which their genotypes count
        callset = self._finder.callsets(found.records)
        standing = found.priority * len(self._widths) + callset + 1
        standing[found.representative] = 0
        rows = np.flatnonzero(enough[found.of_record])
        rows = rows[np.lexsort((standing[rows], found.of_record[rows]))]
        cluster = (np.cumsum(enough) - 1)[found.of_record[rows]]
        columns = ["variant_id", "line", "format", "genotypes", "samples"]
        members = whole_records(found, self._parts, rows, columns).with_columns(
            cluster=pl.Series(cluster),
            standing=pl.Series(standing[rows]),
            number=pl.Series(callset[rows]),
            study=pl.Series(contig_numbers(found.records["study"], self._studies)[rows]),
        )
        step = max(1, _CELLS // max(len(self._samples.names), len(self._studies)))

        def combined(first: int) -> pl.DataFrame:
            begin, end = np.searchsorted(cluster, [first, first + step]).tolist()
            some = members[begin:end].with_columns(pl.col("cluster") - first)
            return self._combined(representatives[first : first + step], some)

        batches = map(combined, range(0, representatives.height, step))
        return chain(list(islice(batches, 1)), batches)  # the first, often the only one, on the caller's thread

    def _combined(self, records: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
        reported = np.full((records.height, len(self._studies)), ord("0"), np.uint8)
        reported[members["cluster"].to_numpy(), members["study"].to_numpy()] = ord("1")
        records = records.with_columns(supp="cluster_support", supp_vec=_rows_as_text(reported))
        named = pl.DataFrame(schema={"cluster": pl.Int64, "samples": pl.String})
        if is_filled(members, "samples"):
            named = (
                members.select("cluster", "samples").explode("samples").drop_nulls().unique().sort("cluster", "samples")
            )
            lists = named.filter(~pl.col("samples").is_in(self._samples.names)).group_by("cluster").agg("samples")
            numbered = records.select(cluster=pl.int_range(pl.len()))
            records = records.with_columns(
                numbered.join(lists, on="cluster", how="left", maintain_order="left")["samples"]
            )
        if not self._samples.names:
            return records

        genotypes, choice = self._genotypes(records.height, members, named)
        alleles = [re.split("[/|]", genotype) for genotype in genotypes]
        ac = np.array([parts.count("1") for parts in alleles], np.int16)[choice].sum(axis=1)
        an = np.array([sum(map(str.isdecimal, parts)) for parts in alleles], np.int16)[choice].sum(axis=1)
        cells = np.array([f"\t{genotype}".encode() for genotype in genotypes])[choice].view(np.uint8)
        cells[:, 0] = 0
        return records.with_columns(
            format=pl.lit("GT"), genotypes=_rows_as_text(cells), ac=pl.Series(ac), an=pl.Series(an)
        ).with_columns(af=pl.when(pl.col("an") > 0).then((pl.col("ac") / pl.col("an")).round_sig_figs(6)))

    def _genotypes(self, clusters: int, members: pl.DataFrame, named: pl.DataFrame) -> tuple[list[str], Ints]:
        """The distinct genotypes, and which of them each sample has in each cluster.

        A genotype with the allele beats a called one without, and a whole one beats half of one. Then
        the best member's counts.
        """
        width = len(self._samples.names)
        texts, place, code, standing = ["./.", _NAMED_CARRIER], *np.zeros((3, 0), np.int64)
        if is_filled(members, "genotypes"):
            typed = members.filter(pl.col("format").str.contains("^GT(:|$)"), pl.col("genotypes").is_not_null())
            if typed.height:
                found, code = all_genotypes(typed["genotypes"])
                number = typed["number"].to_numpy()
                row, index = expand((np.cumsum(self._widths) - self._widths)[number], self._widths[number])
                texts, code = [*texts, *(text or "./." for text in found)], code + len(texts)
                place = typed["cluster"].to_numpy()[row] * width + self._places[index]
                code = _both_haplotypes(texts, code, place, number[row], typed["line"].to_numpy()[row])
                standing = typed["standing"].rank("dense").to_numpy().astype(np.int64)[row]
        last = int(standing.max(initial=0)) + 1
        named = named.filter(pl.col("samples").is_in(self._samples.names))
        place = np.append(
            place, named["cluster"].to_numpy() * width + contig_numbers(named["samples"], self._samples.names)
        )
        code, standing = np.append(code, np.full(named.height, 1)), np.append(standing, np.full(named.height, last))

        parts = [re.split("[/|]", text) for text in texts]
        merit = np.array(
            [2 + ("." not in alleles) if "1" in alleles else any(map(str.isdecimal, alleles)) for alleles in parts],
            np.int64,
        )
        best = np.zeros(clusters * width, np.int64)
        np.maximum.at(
            best, place, ((merit[code] * (last + 1) + last - standing) * len(texts) + code) * (merit[code] > 0)
        )
        return texts, (best % len(texts)).reshape(clusters, width)


def _both_haplotypes(texts: list[str], code: Ints, place: Ints, callset: Ints, line: Ints) -> Ints:
    """Make a sample homozygous if one call set has the variant on each of its haplotypes. May add to `texts`.

    That shows in phased genotypes, or in two ALTs of one line.
    """
    for mark, source in (("|", np.zeros_like(line)), ("/", line)):
        half = np.array([{f"1{mark}0": 1, f"0{mark}1": 2}.get(text, 0) for text in texts])[code]
        if (half == 1).any() and (half == 2).any():
            cells = np.flatnonzero(half)
            person, _ = group(place[cells], callset[cells], source[cells])
            found = np.zeros(len(cells), np.int64)
            np.bitwise_or.at(found, person, half[cells])
            code[cells[found[person] == 3]] = len(texts)
            texts.append(f"1{mark}1")
    return code


def _rows_as_text(rows: Bytes) -> pl.Series:
    """Each row of bytes as a text, without its zeros."""
    filled = rows != 0
    return texts_of(rows[filled], filled.sum(axis=1))
