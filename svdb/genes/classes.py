"""The class of each variant in each gene. The rules are those of GATK's SVAnnotate: see docs/annotating.md."""

import numpy as np
import polars as pl

from svdb.genes.segments import segments_of, shifted
from svdb.genes.transcripts import Transcripts
from svdb.model.genome import loci, places
from svdb.records.overlaps import overlapping_rows
from svdb.reference.contigs import Contigs

CODING_CLASSES = {
    "LOF": "lose their function",
    "INTRAGENIC_EXON_DUP": "have a whole coding exon duplicated within them",
    "PARTIAL_EXON_DUP": "have a duplication with one end in a coding exon",
    "COPY_GAIN": "are duplicated whole",
    "TSS_DUP": "have their transcription start duplicated",
    "DUP_PARTIAL": "have a duplication that passes their end",
    "MSV_EXON_OVERLAP": "have exons in a multiallelic copy-number variant",
    "BREAKEND_EXONIC": "have a breakend in a coding exon",
}
CLASSES = CODING_CLASSES | {
    "INV_SPAN": "lie wholly in an inversion",
    "UTR": "are hit in an untranslated region",
    "UNCLASSIFIED": "overlap a variant of a type that has no rule",
    "INTRONIC": "are hit in an intron alone",
    "PROMOTER": "are hit only in the 1,000 bases before their start",
    "NONCODING": "have no coding sequence, and overlap the variant",
}
"""The gravest first. A gene gets the gravest class of any of its transcripts."""
_BESIDE_GENES = ("PROMOTER", "NONCODING")

first, last, kind = pl.col("first"), pl.col("last"), pl.col("kind")


class GeneEffects:
    """What some records do to genes.

    `classes` has a row for each `variant` (a record's row) and `gene`: its `class`, and if that `depends_on_shift`.
    The class is null for a gene that the variant reaches only when it is shifted.
    """

    def __init__(self, records: pl.DataFrame, transcripts: Transcripts, contigs: Contigs) -> None:
        self._transcripts = transcripts
        self._segments = segments = segments_of(records, contigs)
        as_written = _classes(segments.with_columns(shift=0), transcripts).drop("shift")
        moved = shifted(segments, transcripts.edges)
        expected = moved.select("variant", "shift").unique().join(as_written, on="variant")
        found = _classes(moved, transcripts)
        differing = pl.concat([found, expected.select(found.columns)]).unique(keep="none")
        unsure = (
            differing.filter(pl.col("class") != "NONCODING").select("variant", "gene", depends_on_shift=True).unique()
        )
        classes = as_written.join(unsure, on=["variant", "gene"], how="full", coalesce=True)
        self.classes = classes.with_columns(pl.col("depends_on_shift").fill_null(False)).sort(
            "variant", "gene", "class"
        )

    def intergenic(self) -> pl.DataFrame:
        """The variants that touch no coding gene, with the `nearest` start of one unless they are in a promoter.

        A variant on a contig of which the file has no gene is not among them: nothing is known of it.
        """
        covered = [number for number, name in enumerate(self._transcripts.contigs) if name in self._transcripts.covered]
        genic = self.classes.filter(~pl.col("class").is_in(_BESIDE_GENES))
        segments = self._segments.filter(pl.col("contig").is_in(covered).all().over("variant"))
        segments = segments.join(genic, on="variant", how="anti")
        afar = segments.join(self.classes.filter(pl.col("class") == "PROMOTER"), on="variant", how="anti")
        nearest = afar.select("variant", nearest=self._nearest_start(afar)).drop_nulls().unique().sort(pl.all())
        return (
            segments.select("variant")
            .unique()
            .join(nearest.group_by("variant").agg("nearest"), on="variant", how="left")
        )

    def _nearest_start(self, segments: pl.DataFrame) -> pl.Series:
        starts = self._transcripts.coding.sort("contig", "tss", "gene")
        if not starts.height:
            return pl.repeat(None, segments.height, dtype=pl.String, eager=True)
        at, contig = loci(starts["contig"].to_numpy(), starts["tss"].to_numpy()), segments["contig"].to_numpy()
        begin, end = (loci(contig, segments[name].to_numpy()) for name in ("first", "last"))
        after = np.searchsorted(at, begin)
        sides = np.stack([after - 1, after]).clip(0, len(at) - 1)
        is_here = places(at[sides])[0] == contig
        distance = np.where(is_here, np.maximum(begin - at[sides], at[sides] - end), np.iinfo(np.int64).max)
        chosen = np.take_along_axis(sides, distance.argmin(axis=0)[np.newaxis], axis=0)[0]
        return starts["gene"].gather(chosen).set(pl.Series(~is_here.any(axis=0)), None)


def _classes(segments: pl.DataFrame, transcripts: Transcripts) -> pl.DataFrame:
    """The `class` for each `variant`, `shift` and `gene`. Each part of a complex variant, or each breakend, has its own."""
    segments = segments.with_row_index("segment")
    coding = transcripts.coding
    promoters = coding.select("gene", "contig", first="promoter_first", last="promoter_last").filter(first <= last)
    found = [
        _in_transcripts(segments, transcripts),
        _touched(segments, promoters, "PROMOTER"),
        _touched(segments, transcripts.noncoding, "NONCODING"),
    ]
    gravest = pl.col("class").cast(pl.Enum(list(CLASSES))).min().cast(pl.String)
    classes = pl.concat(found).group_by("segment", "variant", "shift", "gene").agg(gravest).drop("segment").unique()
    is_promoter = pl.col("class") == "PROMOTER"
    return classes.filter(~is_promoter | is_promoter.all().over("variant", "shift", "gene"))


def _pairs(segments: pl.DataFrame, others: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    def half_open(rows: pl.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        contig = rows["contig"].to_numpy()
        return loci(contig, rows["first"].to_numpy()), loci(contig, rows["last"].to_numpy()) + 1

    own, other = overlapping_rows(half_open(segments), half_open(others))
    return segments[own], others[other]


def _touched(segments: pl.DataFrame, spans: pl.DataFrame, name: str) -> pl.DataFrame:
    segments, spans = _pairs(segments, spans)
    return segments.select("segment", "variant", "shift").with_columns(spans["gene"], pl.lit(name).alias("class"))


def _in_transcripts(segments: pl.DataFrame, transcripts: Transcripts) -> pl.DataFrame:
    rows, own = _pairs(segments, transcripts.coding.select("gene", "contig", "first", "last", "transcript", "tss"))
    place = own["transcript"].to_numpy(), rows["first"].to_numpy(), rows["last"].to_numpy()
    cds, utr = transcripts.cds.hits(*place), transcripts.utrs.hits(*place)
    contains_it = (first <= own["first"]) & (last >= own["last"])
    lies_within = (first >= own["first"]) & (last <= own["last"])
    covers_its_start = pl.lit(own["tss"]).is_between(first, last)

    def first_that_applies(*rules: tuple[pl.Expr | np.ndarray, str | pl.Expr]) -> pl.Expr:
        chosen = (
            pl.when(test if isinstance(test, pl.Expr) else pl.lit(pl.Series(test))).then(
                pl.lit(name) if isinstance(name, str) else name
            )
            for test, name in rules
        )
        return pl.coalesce(*chosen, pl.lit("INTRONIC"))

    basic = first_that_applies((cds.touches, "LOF"), (utr.touches, "UTR"))
    deletion = pl.when(covers_its_start).then(pl.lit("LOF")).otherwise(basic)
    duplication = first_that_applies(
        (contains_it, "COPY_GAIN"),
        (covers_its_start, "TSS_DUP"),
        (~lies_within, "DUP_PARTIAL"),
        ((cds.ends == 2) | ((cds.ends == 1) & (utr.ends == 1)), "LOF"),
        (cds.ends == 1, "PARTIAL_EXON_DUP"),
        (cds.contains, "INTRAGENIC_EXON_DUP"),
        (utr.touches, "UTR"),
    )
    by_kind = first_that_applies(
        (kind == "DEL", deletion),
        (kind == "INS", basic),
        (kind == "DUP", duplication),
        (kind == "INV", pl.when(contains_it).then(pl.lit("INV_SPAN")).otherwise(deletion)),
        (kind == "BND", basic.replace("LOF", "BREAKEND_EXONIC")),
        (
            kind == "CNV",
            pl.when(duplication.is_in(["UTR", "INTRONIC"])).then(duplication).otherwise(pl.lit("MSV_EXON_OVERLAP")),
        ),
        (kind == "CTX", "LOF"),
        (pl.lit(True), "UNCLASSIFIED"),
    )
    return rows.with_columns(own["gene"], by_kind.alias("class")).select("segment", "variant", "shift", "gene", "class")
