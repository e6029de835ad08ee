"""The class of each variant in each gene. The rules are those of GATK's SVAnnotate: see docs/annotating.md."""

import numpy as np
import polars as pl

from svdb.genes.segments import segments_of, shifted
from svdb.genes.transcripts import GeneParts, Transcripts
from svdb.model.arrays import Bools, Ints
from svdb.model.genome import loci, places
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
_CLASS = pl.Enum(list(CLASSES))
_GRAVITY = {name: number for number, name in enumerate(CLASSES)}


class GeneEffects:
    """What some records do to genes.

    `classes` has a row for each `variant` (a record's row) and `gene` (its number): its `class`, and if that
    `depends_on_shift`. The class is null for a gene that the variant reaches only when it is shifted.
    """

    def __init__(self, records: pl.DataFrame, transcripts: Transcripts, contigs: Contigs) -> None:
        self._transcripts = transcripts
        self._segments = segments = segments_of(records, contigs)
        as_written = _classes(segments.with_columns(shift=0), transcripts).drop("shift")
        moved = shifted(segments, transcripts)
        expected = moved.select("variant", "shift").unique().join(as_written, on="variant")
        found = _classes(moved, transcripts)
        differing = pl.concat([found, expected.select(found.columns)]).unique(keep="none")
        unsure = (
            differing.filter(pl.col("class") != "NONCODING").select("variant", "gene", depends_on_shift=True).unique()
        )
        classes = as_written.with_columns(depends_on_shift=False)
        if unsure.height:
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
        starts = self._transcripts.starts
        if not starts.height:
            return pl.repeat(None, segments.height, dtype=pl.String, eager=True)
        at, contig = loci(starts["contig"].to_numpy(), starts["tss"].to_numpy()), segments["contig"].to_numpy()
        begin, end = (loci(contig, segments[name].to_numpy()) for name in ("first", "last"))
        after = np.searchsorted(at, begin)
        sides = np.stack([after - 1, after]).clip(0, len(at) - 1)
        is_here = places(at[sides])[0] == contig
        distance = np.where(is_here, np.maximum(begin - at[sides], at[sides] - end), np.iinfo(np.int64).max)
        chosen = np.take_along_axis(sides, distance.argmin(axis=0)[np.newaxis], axis=0)[0]
        names = self._transcripts.names.gather(starts["gene"].gather(chosen))
        return names.set(pl.Series(~is_here.any(axis=0)), None)


def _classes(segments: pl.DataFrame, transcripts: Transcripts) -> pl.DataFrame:
    """The `class` for each `variant`, `shift` and `gene`. A breakend, or a complex variant's part, has its own."""
    found = [
        _in_transcripts(segments, transcripts),
        _touched(segments, transcripts.promoters, "PROMOTER"),
        _touched(segments, transcripts.noncoding, "NONCODING"),
    ]
    gravest = pl.concat(found).group_by("segment", "gene").agg(pl.col("gravity").min())
    classes = segments.select("variant", "shift")[gravest["segment"]].with_columns(
        gravest["gene"], pl.Series("class", list(CLASSES), _CLASS).gather(gravest["gravity"])
    )
    # One part of a variant may lie in the promoter of a gene that another part hits.
    has_parts = pl.col("variant").is_in(segments.filter(pl.col("variant").is_duplicated())["variant"].implode())
    is_promoter = pl.col("class") == "PROMOTER"
    of_parts = classes.filter(has_parts).unique()
    of_parts = of_parts.filter(~is_promoter | is_promoter.all().over("variant", "shift", "gene"))
    return pl.concat([classes.filter(~has_parts), of_parts])


def _found(segment: Ints, gene: pl.Series, gravity: Ints) -> pl.DataFrame:
    return pl.DataFrame({"segment": segment.astype(np.uint32), "gene": gene, "gravity": gravity.astype(np.uint8)})


def _touched(segments: pl.DataFrame, parts: GeneParts, name: str) -> pl.DataFrame:
    segment, part = parts.touched_by(segments)
    return _found(segment, parts.rows["gene"].gather(part), np.full(len(part), _GRAVITY[name]))


def _first_that_applies(*rules: tuple[Bools, str | Ints], otherwise: str = "INTRONIC") -> Ints:
    """Each rule is a test and a class. Gives the classes' places in CLASSES."""
    classes = [_GRAVITY[it] if isinstance(it, str) else it for _, it in rules]
    return np.select([test for test, _ in rules], classes, _GRAVITY[otherwise])


def _in_transcripts(segments: pl.DataFrame, transcripts: Transcripts) -> pl.DataFrame:
    segment, part = transcripts.coding.touched_by(segments)
    own = transcripts.coding.rows.select("gene", "first", "last", "transcript", "tss")[part]
    first, last = segments["first"].to_numpy()[segment], segments["last"].to_numpy()[segment]
    own_first, own_last, tss, transcript = (own[name].to_numpy() for name in ("first", "last", "tss", "transcript"))
    cds, utr = transcripts.cds.hits(transcript, first, last), transcripts.utrs.hits(transcript, first, last)
    contains_it = (first <= own_first) & (last >= own_last)
    lies_within = (first >= own_first) & (last <= own_last)
    covers_its_start = (first <= tss) & (tss <= last)

    def is_a(kind: str) -> Bools:
        return (segments["kind"] == kind).fill_null(False).to_numpy()[segment]

    insertion = _first_that_applies((cds.touches, "LOF"), (utr.touches, "UTR"))
    breakend = _first_that_applies((cds.touches, "BREAKEND_EXONIC"), (utr.touches, "UTR"))
    deletion = np.where(covers_its_start, _GRAVITY["LOF"], insertion)
    inversion = np.where(contains_it, _GRAVITY["INV_SPAN"], deletion)
    duplication = _first_that_applies(
        (contains_it, "COPY_GAIN"),
        (covers_its_start, "TSS_DUP"),
        (~lies_within, "DUP_PARTIAL"),
        ((cds.ends == 2) | ((cds.ends == 1) & (utr.ends == 1)), "LOF"),
        (cds.ends == 1, "PARTIAL_EXON_DUP"),
        (cds.contains, "INTRAGENIC_EXON_DUP"),
        (utr.touches, "UTR"),
    )
    spares_the_cds = np.isin(duplication, [_GRAVITY["UTR"], _GRAVITY["INTRONIC"]])
    gravity = _first_that_applies(
        (is_a("DEL"), deletion),
        (is_a("INS"), insertion),
        (is_a("DUP"), duplication),
        (is_a("INV"), inversion),
        (is_a("BND"), breakend),
        (is_a("CNV"), np.where(spares_the_cds, duplication, _GRAVITY["MSV_EXON_OVERLAP"])),
        (is_a("CTX"), "LOF"),
        otherwise="UNCLASSIFIED",
    )
    return _found(segment, own["gene"], gravity)
