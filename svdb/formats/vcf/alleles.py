"""From POS, REF, ALT and INFO to a typed interval."""

import numpy as np
import polars as pl

from svdb.formats.type_words import type_of
from svdb.formats.values import reverse_complement
from svdb.formats.vcf import breakends, bubbles, tandem_repeats
from svdb.formats.vcf.info import SITE_END_KEY, info_number, info_text
from svdb.model.arrays import Ints, expand
from svdb.model.strings import as_bytes
from svdb.records.schema import Tally, lookup
from svdb.reference.contigs import plain_name_of

BASES = "^[ACGTNRYSWKMBDHVacgtnryswkmbdhv]+$"
_PLAIN = "^[ACGTN]+$"
_NO_CALLS = ["*", "<*>", "<NON_REF>", "<X>"]
_NO_ALLELE = "no ALT"
_DISAGREE = "END, SVLEN and the alleles disagree; spelled-out alleles count first, then {}"

ref, alt, pos, svtype = pl.col("ref"), pl.col("alt"), pl.col("pos"), pl.col("svtype")
end, svlen, stated = pl.col("END"), pl.col("SVLEN"), pl.col("stated")


def interpret(rows: pl.DataFrame, tally: Tally, *, svlen_first: bool) -> pl.DataFrame:
    """Give each row, of one ALT, its type and coordinates. `svlen_first` is the rule from VCF 4.4 on."""
    rows = tally.skip(rows, alt.is_in(_NO_CALLS), _NO_ALLELE)
    rows = rows.with_columns(info_number(rows["info"], "END"), info_number(rows["info"], "SVLEN").abs())
    disagree = _DISAGREE.format("SVLEN" if svlen_first else "END")
    if rows["alt"].is_in(["<DEL>", "<DUP>", "<INV>"]).all():  # the usual case in bulk
        rows = rows.with_columns(svtype=lookup(rows["alt"], type_of))
        return _spans(rows, tally, svlen_first, disagree).drop("END", "SVLEN")

    rows = rows.with_columns(info_text(rows["info"], "SVTYPE"))
    rows = _with_kinds(rows.with_columns(stated=lookup(rows["SVTYPE"], type_of), plain=_are_plain(rows["alt"])))
    rows = tally.skip(rows, pl.col("kind").is_null() & (alt == "."), _NO_ALLELE)
    rows = tally.reject(rows, {"ALT is not bases, a <TYPE> or a breakend": pl.col("kind").is_null()})
    found = []
    for (kind,), some in rows.partition_by("kind", as_dict=True).items():
        if kind == "symbolic":
            found += _symbolic(some, tally, svlen_first, disagree)
        else:
            found.append(_spelled(some, tally, disagree) if kind == "spelled" else breakends.bracketed(some))
    helpers = ["END", "SVLEN", "SVTYPE", "stated", "word", "kind", "plain"]
    return pl.concat(found, how="diagonal_relaxed").drop(helpers).sort("key") if found else rows.clear()


def _are_plain(alleles: pl.Series) -> pl.Series:
    """Which alleles have only A, C, G, T and N. Usually all but the symbolic ones do, which one quick pass shows.

    >>> _are_plain(pl.Series(["ACGTN", "<DEL>", ""])).to_list()
    [True, False, False]
    >>> _are_plain(pl.Series(["ACGTN", "acgt"])).to_list()
    [True, False]
    """
    may_be_plain = ~alleles.str.starts_with("<") & (alleles != "")
    other_letters = alleles.filter(may_be_plain).str.join("").cast(pl.Binary).item().translate(None, b"ACGTN")
    return alleles.str.contains(_PLAIN) if other_letters else may_be_plain


def _with_kinds(rows: pl.DataFrame) -> pl.DataFrame:
    """Add `kind`: symbolic, spelled, breakend or null. A symbolic allele gets the `word` for its type."""
    # Long alleles are costly to scan. For the patterns, two bases stand in for those that are known to be plain.
    brief = rows.select(pl.when(pl.col("plain"), alt.str.len_bytes() > 1).then(pl.lit("NN")).otherwise(alt)).to_series()
    distinct = brief.unique()

    def matches(pattern: str) -> pl.Series:
        return brief.is_in(distinct.filter(distinct.str.contains(pattern)).implode())

    names_a_type = matches(r"^<[^<>,\s]+>$|^(?i:DEL|DUP|INS|INV|CNV|BND|TRA)$")
    says_nothing = matches(r"^\.?$") | (matches("^[A-Za-z]$") & (rows["ref"].str.len_bytes() <= 1))
    # Such as SVision's `SV`, whose letters happen to be codes for ambiguous bases.
    is_a_word = matches("^[^ACGTNacgtn.\\[\\]<>]{2,}$") | (~matches(BASES) & matches(r"^[A-Za-z][\w+:-]{1,30}$"))
    rows = rows.with_columns(
        word=pl.when(names_a_type)
        .then(brief.str.strip_chars("<>"))
        .when(says_nothing, stated.is_not_null())
        .then("SVTYPE")
        .when(is_a_word, pl.col("SVTYPE").str.contains(r"^[^<>,\s]+$"))
        .then("SVTYPE")
    )
    return rows.with_columns(
        kind=pl.when(pl.col("word").is_not_null())
        .then(pl.lit("symbolic"))
        .when(matches(BASES))
        .then(pl.lit("spelled"))
        .when(matches(breakends.PATTERN))
        .then(pl.lit("breakend"))
    )


def _symbolic(rows: pl.DataFrame, tally: Tally, svlen_first: bool, disagree: str) -> list[pl.DataFrame]:
    word = pl.col("word")
    rows, repeats = tandem_repeats.split_off(rows, tally)
    rows = rows.with_columns(svtype=lookup(rows["word"], type_of).fill_null(rows["stated"]).fill_null("OTHER"))
    if (rows["word"] == "CN=0").any():  # at a site with several copy numbers, it stays one of them
        several = (pl.col("alts") > 1) | (pl.col("SVTYPE") == "MCNV") | pl.col("filter").str.contains("MULTIALLELIC")
        rows = rows.with_columns(
            svtype=pl.when(word == "CN=0", ~several.fill_null(False)).then(pl.lit("DEL")).otherwise(svtype)
        )
    rows = rows.with_columns(
        subtype=pl.when(word.str.to_uppercase() != svtype).then(word),
        alt=pl.when(alt.str.starts_with("<") & (word.str.to_uppercase() != svtype))
        .then(alt)
        .otherwise(pl.format("<{}>", svtype)),
    )
    found = [repeats]
    if (spans := rows.filter(~svtype.is_in(["INS", "BND", "OTHER"]))).height:
        found.append(_spans(spans, tally, svlen_first, disagree))
    if (insertions := rows.filter(svtype == "INS")).height:
        found.append(_insertions(insertions, tally))
    if (others := rows.filter(svtype == "OTHER")).height:
        found.append(_others(others))
    if (junctions := rows.filter(svtype == "BND")).height:
        found.append(breakends.symbolic(junctions))
    return found


def _spans(rows: pl.DataFrame, tally: Tally, svlen_first: bool, disagree: str) -> pl.DataFrame:
    by_length = pl.when(svlen > 0).then(pos + svlen)
    stop = pl.coalesce(by_length, end) if svlen_first else pl.coalesce(pl.when(end != pos).then(end), by_length, end)
    if rows["info"].str.contains("DBVARID", literal=True).any():  # whose POS is the first base of the variant
        as_dbvar = (end - pos + 1 == svlen) | ((end > pos) & (end - pos).ne_missing(svlen))  # regions have no SVLEN
        unpadded = pl.col("info").str.contains("(^|;)DBVARID") & as_dbvar & (pos > 0)
        rows = rows.with_columns(
            pos=pos - unpadded.fill_null(False).cast(pl.Int64), ref=pl.when(unpadded).then(pl.lit("N")).otherwise(ref)
        )
    rows = rows.with_columns(start=pos, stop=stop, length=stop - pos)
    rows = tally.skip(rows, (end == pos) & (svlen == 0) & (svtype != "DEL"), "a length of 0", may_be_misread=True)
    rules = {
        "neither END nor SVLEN gives the variant's length": pl.col("stop").is_null(),
        "END is not after POS": pl.col("length") <= 0,
    }
    if rows["info"].str.contains("CHR2=", literal=True).any():
        elsewhere = plain_name_of(pl.lit(info_text(rows["info"], "CHR2"))) != plain_name_of(pl.col("chrom"))
        rules = {"CHR2 puts END on another contig, but the type is no breakend": elsewhere} | rules
    rows = tally.reject(rows, rules)
    tally.note(rows, end != by_length, disagree)
    length = pl.col("length")
    if rows["info"].str.contains("SVINSSEQ=", literal=True).any():  # a few bases put in at the breakpoint
        rows = rows.with_columns(seq=_sequence(rows, "SVINSSEQ"))
        length = (
            pl.when(svtype == "MIX").then(pl.max_horizontal(length, pl.col("seq").str.len_bytes())).otherwise(length)
        )
    return rows.with_columns(length=length)


def _sequence(rows: pl.DataFrame, *keys: str) -> pl.Expr:
    given = pl.lit(info_text(rows["info"], *keys))
    return pl.when(given.str.contains(BASES), given != "NA").then(plain_bases(given))


def _others(rows: pl.DataFrame) -> pl.DataFrame:
    """A complex or unknown event. Its SVLEN need not be its span, and its END may be on another contig."""
    stop = pl.max_horizontal(pos, end.fill_null(pos + svlen))
    span = pl.when(stop > pos, ~pl.col("word").str.contains(tandem_repeats.COUNTED)).then(stop - pos)
    return rows.with_columns(start=pos, stop=stop, length=pl.when(svlen > 0).then(svlen).otherwise(span))


def _insertions(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    seq = _sequence(rows, "SVINSSEQ", "INSSEQ", "SEQ")
    partial = (seq.str.len_bytes() < 0.8 * svlen).fill_null(False)
    tally.note(rows, partial, "the inserted sequence is much shorter than SVLEN, so only the length is used")
    seq = pl.when(~partial).then(seq)
    told = pl.lit(info_number(rows["info"], "INSLEN", "SVINSLEN"))
    return rows.with_columns(
        start=pos,
        stop=pl.max_horizontal(pos, pl.lit(info_number(rows["info"], SITE_END_KEY))),
        seq=seq,
        length=pl.coalesce(
            seq.str.len_bytes().cast(pl.Int64), pl.when(svlen > 1).then(svlen), pl.when(told > 0).then(told)
        ),
    )


def plain_bases(text: pl.Expr) -> pl.Expr:
    """Upper case, with N for the ambiguity codes."""
    return text.str.to_uppercase().str.replace_all("[^ACGTN]", "N")


def _spelled(rows: pl.DataFrame, tally: Tally, disagree: str) -> pl.DataFrame:
    are_refs_plain = _are_plain(rows["ref"]).all()
    rules = {"POS is 0, but the alleles are spelled out": pos < 1}
    if not are_refs_plain:
        rules = {"REF is not bases": ~ref.str.contains(BASES) & ~((ref == ".") & (alt.str.len_bytes() > 1))} | rules
    rows = tally.reject(rows, rules)
    if not (are_refs_plain and rows["plain"].all()):
        rows = rows.with_columns(ref=pl.when(ref == ".").then(ref).otherwise(plain_bases(ref)), alt=plain_bases(alt))
    rows = _with_padding_bases(rows)
    prefix, suffix = _shared_ends(rows["ref"], rows["alt"])
    removed = rows["ref"].str.len_bytes().cast(pl.Int64) - pl.Series(prefix + suffix)
    added = rows["alt"].str.len_bytes().cast(pl.Int64) - pl.Series(prefix + suffix)
    rows = rows.with_columns(prefix=pl.Series(prefix), removed=removed, added=added, is_inversion=False)
    rows = _with_events(rows)
    gone, new = pl.col("removed"), pl.col("added")
    rows = tally.skip(rows, (gone == new) & (gone <= 1), "no structural variant")
    seq = alt.str.slice(pl.col("prefix"), new)
    flipped = reverse_complement(ref.str.slice(pl.col("prefix"), gone))
    inverted = (stated == "INV") & (seq == flipped) if (rows["stated"] == "INV").any() else pl.lit(False)
    rows = rows.with_columns(
        start=pos - 1 + pl.col("prefix"),
        stop=pos - 1 + pl.col("prefix") + gone,
        seq=pl.when(new > 0).then(seq),
        svtype=pl.when(new == 0)
        .then(pl.lit("DEL"))
        .when(gone == 0)
        .then(pl.lit("INS"))
        .when("is_inversion")
        .then(pl.lit("INV"))
        .when(stated.is_in(["DEL", "INS"]) | inverted)
        .then(stated)
        .otherwise(pl.lit("MIX")),
    )
    rows = rows.with_columns(
        length=pl.when(svtype == "DEL")
        .then(gone)
        .when(svtype == "INS")
        .then(new)
        .otherwise(pl.max_horizontal(gone, new))
    )
    wrong_length = (svlen != pl.col("length")) & (svlen != (gone - new).abs())
    tally.note(rows, wrong_length | ((svtype == "DEL") & (end != pos - 1 + ref.str.len_bytes())), disagree)
    return rows.drop("prefix", "removed", "added", "is_inversion")


def _with_events(rows: pl.DataFrame) -> pl.DataFrame:
    """Narrow each allele that replaces bases to the one event in it, if its bases tell of one.

    A caller's deletion or insertion with a few other bases at its breakpoint stays as it is.
    """
    offset, gone, new = pl.col("prefix"), pl.col("removed"), pl.col("added")
    least = pl.when(stated.is_in(["DEL", "INS"])).then(50).otherwise(2)
    replacing = rows.with_row_index().filter(pl.min_horizontal(gone, new) >= least)
    alleles = replacing.select("index", offset, ref.str.slice(offset, gone), alt.str.slice(offset, new))
    events = [
        (index, shared + event.offset, event.removed, event.added, event.is_inversion)
        for index, shared, old_bases, new_bases in alleles.iter_rows()
        if (event := bubbles.event_in(old_bases, new_bases)) is not None
    ]
    if not events:
        return rows
    index, *columns = zip(*events, strict=True)
    names = ("prefix", "removed", "added", "is_inversion")
    return rows.with_columns(rows[name].clone().scatter(index, it) for name, it in zip(names, columns, strict=True))


def _with_padding_bases(rows: pl.DataFrame) -> pl.DataFrame:
    """Some callers put N for the padding base, and leave it out of the other allele or spell it there."""
    ref_size, alt_size = ref.str.len_bytes(), alt.str.len_bytes()
    no_ref = ((ref == "N") | (ref == ".")) & (alt_size > 1)
    no_alt = (alt == "N") & (ref_size > 1)
    if not rows.select((no_ref | no_alt).any()).item():
        return rows
    padded_alt = alt.str.starts_with("N") | (alt_size == svlen + 1) | (svlen.is_null() & (ref == "N"))
    padded_ref = ref.str.starts_with("N") | (ref_size == svlen + 1) | (ref_size == end - pos + 1)
    padded_alt, padded_ref = padded_alt.fill_null(False), padded_ref.fill_null(False)
    bare_deletion = no_alt & ~padded_ref & (pos > 1)
    return rows.with_columns(
        ref=pl.when(bare_deletion).then("N" + ref).when(no_ref).then(pl.lit("N")).otherwise(ref),
        alt=pl.when(no_ref)
        .then("N" + alt.str.slice(padded_alt.cast(pl.Int64)))
        .when(no_alt & padded_ref)
        .then(ref.str.head(1))
        .otherwise(alt),
        pos=pos - bare_deletion.cast(pl.Int64),
    )


def _shared_ends(first: pl.Series, second: pl.Series) -> tuple[Ints, Ints]:
    """The lengths of each pair's shared prefix, and of the shared suffix of what is left.

    >>> _shared_ends(pl.Series(["AT", "ACCG"]), pl.Series(["ATT", "ATG"]))
    (array([2, 1]), array([0, 1]))
    """

    def shared(most: Ints, *, tails: bool) -> Ints:
        if not most.any():
            return most
        cut = pl.Series(most)
        a, b = (as_bytes(text.str.tail(cut) if tails else text.str.head(cut))[0] for text in (first, second))
        row, offset = expand(np.zeros_like(most), most)
        offset = most[row] - 1 - offset if tails else offset
        differ = np.flatnonzero(a != b)
        length = most.copy()
        np.minimum.at(length, row[differ], offset[differ])
        return length

    most = np.minimum(first.str.len_bytes().to_numpy(), second.str.len_bytes().to_numpy()).astype(np.int64)
    prefix = shared(most, tails=False)
    return prefix, shared(most - prefix, tails=True)
