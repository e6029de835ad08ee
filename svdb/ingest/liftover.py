"""Moving records from their own assembly to the reference's, by a chain file."""

import threading
from pathlib import Path
from typing import NamedTuple

import polars as pl

from svdb.formats.sheets.chains import open_chain
from svdb.formats.values import encode, reverse_complement
from svdb.formats.vcf.conventions import MATE_POSITION_KEYS
from svdb.formats.vcf.declare import without_keys
from svdb.formats.vcf.info import LIFTED_KEY, SITE_END_KEY, info_text
from svdb.ingest.lifted_fields import without_old_places
from svdb.limits import MAX_POSITION
from svdb.records.schema import Tally, with_columns_of
from svdb.reference.contigs import plain_name, plain_name_of

LENGTH_PARTS = 10  # a span may change by one part in so many
_PLACES = ("END", "POS", "CHR2", *MATE_POSITION_KEYS, SITE_END_KEY, LIFTED_KEY)  # INFO keys that are written anew
_STRANDED = ("CIPOS", "CIEND", "HOMSEQ", "SVINSSEQ", "INSSEQ", "SEQ", "STRANDS", "CT", "MEINFO", "CIPOS95", "CIEND95")
_lock = threading.Lock()

start, stop, svtype, pos = pl.col("start"), pl.col("stop"), pl.col("svtype"), pl.col("pos")
near, far = pl.col("near").struct, pl.col("far").struct
_JUNCTION = svtype == "BND"


class Lifter(NamedTuple):
    """A chain file, which is opened when it is first used."""

    path: Path
    checksum: str

    def lifted(self, rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
        """Parsed records at their new places. Those that do not land whole are rejected."""
        rows = with_columns_of(rows, "pos", "ref", "alt", "seq", "info", "mate_chrom", "mate_start", "orientation")
        # Each end goes by one base: a span's own first and last, or the one that a point is joined to.
        after = [(pl.col("orientation").str.slice(side, 1) == "-").fill_null(False) for side in (0, 1)]
        rows = rows.with_columns(
            near_after=pl.when(_JUNCTION).then(after[0]).otherwise(stop > start) | (start == 0),
            far_after=_JUNCTION & after[1],
        )
        has_far = pl.when(_JUNCTION).then(pl.col("mate_chrom").is_not_null()).otherwise(stop > start)
        rows = rows.with_columns(
            near=self._landings(rows.select("chrom", start, "near_after")),
            far=self._landings(
                rows.select(
                    chrom=pl.when(has_far).then(pl.when(_JUNCTION).then("mate_chrom").otherwise("chrom")),
                    point=pl.when(_JUNCTION).then("mate_start").otherwise(stop),
                    after="far_after",
                )
            ),
        )
        local = has_far & (~_JUNCTION | (plain_name_of(pl.col("chrom")) == plain_name_of(pl.col("mate_chrom"))))
        old = pl.when(_JUNCTION).then("mate_start").otherwise(stop) - start
        new = (far["point"] - near["point"]) * pl.when(near["reverse"]).then(-1).otherwise(1)
        rules = {
            "liftover: an end has no place in the chain": (near["hits"] == 0) | (has_far & (far["hits"] == 0)),
            "liftover: an end has several places in the chain": (near["hits"] > 1) | (far["hits"] > 1),
            "liftover: its ends land on different contigs or strands": local
            & ((near["chrom"] != far["chrom"]) | (near["reverse"] != far["reverse"])),
            f"liftover: its length changes by more than {100 // LENGTH_PARTS}%": local
            & ((new - old).abs() * LENGTH_PARTS > old.abs()),
        }
        rows = tally.reject(rows, rules)
        if rows.height:
            rows = without_old_places(rows, _PLACES, tally)
        is_stranded = pl.col("info").str.contains("(^|;)(HOMSEQ|CIPOS95|CIEND95)=")
        dropped = "the block is reversed, so HOMSEQ, CIPOS95 and CIEND95 are dropped"
        tally.note(rows, near["reverse"] & is_stranded, dropped)
        return _moved(rows).drop("near", "far", "near_after", "far_after")

    def _landings(self, ends: pl.DataFrame) -> pl.Series:
        """Where points between bases land, each by the base `after` it or else before it."""
        with _lock:
            chain = open_chain(self.path, self.checksum)
        contigs = {plain_name(name): target for name, target in chain.items()}
        targets = {name: contigs.get(plain_name(name)) for name in ends.to_series().unique().drop_nulls()}
        found = []
        for name, point, after in ends.iter_rows():
            target = targets.get(name)
            hits = (
                target[point - (not after)] if target is not None and 0 <= point - (not after) <= MAX_POSITION else []
            )
            chrom, base, strand = hits[0] if hits else (None, 0, "+")
            found.append((len(hits), chrom, base + (after == (strand == "-")), strand == "-"))
        schema = {"hits": pl.Int64, "chrom": pl.String, "point": pl.Int64, "reverse": pl.Boolean}
        return pl.DataFrame(found, schema=schema, orient="row").to_struct()


def _moved(rows: pl.DataFrame) -> pl.DataFrame:
    reverse, spans = near["reverse"], ~_JUNCTION & (stop > start)
    first = pl.when(spans).then(pl.min_horizontal(near["point"], far["point"])).otherwise(near["point"])
    last = pl.when(spans).then(pl.max_horizontal(near["point"], far["point"])).otherwise(first)
    seq = pl.when(reverse).then(reverse_complement(pl.col("seq"))).otherwise("seq")
    signs = [
        pl.when(end["reverse"]).then(sign.replace({"+": "-", "-": "+"})).otherwise(sign)
        for end, sign in ((near, pl.col("orientation").str.slice(0, 1)), (far, pl.col("orientation").str.slice(1, 1)))
    ]
    # Alleles that only move keep their REF, which is then checked. Others are spelled anew from the reference.
    intact = ~_JUNCTION & ~reverse & (last - first == stop - start) & (pos + first - start > 0)
    spelled = ~_JUNCTION & ~pl.col("alt").str.starts_with("<") & (first > 0)
    unknown = pl.lit("N").repeat_by(pl.when(spelled & ~intact).then(last - first + 1).otherwise(0)).list.join("")
    return rows.with_columns(
        chrom=near["chrom"],
        start=first,
        stop=last,
        length=pl.when(svtype != "INS", pl.col("length") == stop - start).then(last - first).otherwise("length"),
        seq=seq,
        mate_chrom=pl.when(_JUNCTION).then(far["chrom"]),
        mate_start=pl.when(_JUNCTION, far["hits"] > 0).then(far["point"]),
        orientation=signs[0] + signs[1],
        pos=pl.when(intact).then(pos + first - start),
        ref=pl.when(intact).then("ref").when(spelled).then(unknown),
        alt=pl.when(intact | pl.col("alt").str.starts_with("<"))
        .then("alt")
        .when(spelled)
        .then("N" + seq.fill_null("")),
        info=_info(rows),
    )


def _info(rows: pl.DataFrame) -> pl.Expr:
    """With the old place, and without what is true only there. Intervals turn with their strand."""

    def turned(key: str) -> pl.Expr:
        ends = pl.lit(info_text(rows["info"], key)).str.split_exact(",", 1)
        low, high = (-ends.struct[side].cast(pl.Int32, strict=False).cast(pl.Int64) for side in (1, 0))
        return pl.when(ends.struct[0].is_not_null()).then(
            pl.format("{},{}", *(it.cast(pl.String).fill_null(".") for it in (low, high)))
        )

    kept, spans, reverse = rows["info"], ~_JUNCTION & (stop > start), near["reverse"]
    element = pl.lit(info_text(rows["info"], "MEINFO"))  # its name, its start and end, and its strand
    first, last = turned("CIPOS"), turned("CIEND")
    old = (
        pl.when(spans)
        .then(pl.format("{}:{}-{}", "chrom", start + 1, stop))
        .otherwise(pl.format("{}:{}", "chrom", pos.fill_null(start)))
    )
    items = [
        pl.when(reverse)
        .then(without_keys(kept, _STRANDED))
        .when(far["reverse"])
        .then(without_keys(kept, ("STRANDS", "CT")))
        .otherwise(kept),
        pl.when(reverse).then("CIPOS=" + pl.when(spans).then(last.fill_null(first)).otherwise(first)),
        pl.when(reverse).then("CIEND=" + pl.when(spans).then(first).otherwise(last)),
        pl.when(reverse).then(
            "MEINFO=" + element.str.replace_many([",+", ",-"], [",-", ",+"]).str.replace_all(r",\+([0-9])", ",-${1}")
        ),
        f"{LIFTED_KEY}=" + encode(old, "%;=, "),
    ]
    return pl.concat_str(items, separator=";", ignore_nulls=True)
