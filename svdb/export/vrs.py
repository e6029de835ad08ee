"""The identifiers of GA4GH's Variation Representation Specification, version 2.

An allele is first widened over the whole stretch within which it can slide, which its shifts give.
"""

import base64
import hashlib
import json
from collections.abc import Iterable, Mapping

import polars as pl

from svdb.export.exact_alleles import as_events, as_replacements, is_a_change, why_not_spelled
from svdb.formats.writers.extras import Extra
from svdb.limits import MAX_POSITION
from svdb.matching.normalize import is_exact, justified
from svdb.reference.fasta import Reference

VRS = {"vrs_id": Extra(pl.String, "1", "The allele's GA4GH VRS 2 identifier")}
_DIGEST_BYTES = 24


class Identifiers:
    """Names alleles on one reference. A contig's digest is worked out when it is first needed."""

    def __init__(self, reference: Reference) -> None:
        self._reference = reference
        self._contigs: dict[str, str] = {}

    def of(self, records: pl.DataFrame) -> pl.Series:
        """For each record; or null unless it is exact, and all its new bases are known."""
        found = pl.repeat(None, records.height, dtype=pl.String, eager=True).alias("vrs_id")
        events = as_events(records).with_row_index("row")
        events = events.filter(is_exact(events) & why_not_spelled(events, MAX_POSITION).is_null())
        alleles = as_replacements(events, self._reference).filter(is_a_change())
        if not alleles.height:
            return found
        alleles = justified(alleles, self._reference, pl.lit(True)).filter(~pl.col("new").str.contains("N"))
        columns = "chrom", "first", "last", "new", pl.col("stop") - pl.col("start"), pl.col("seq").str.len_bytes()
        names = [self._identifier(*row) for row in alleles.select(columns).iter_rows()]
        return found.scatter(alleles["row"], pl.Series(names, dtype=pl.String))

    def _identifier(self, chrom: str, first: int, last: int, new: str, deleted: int, inserted: int | None) -> str:
        if chrom not in self._contigs:
            blocks = self._reference.blocks(self._reference.names.index(chrom))
            self._contigs[chrom] = "SQ." + _digest(block.data for block in blocks)
        sequence = {"type": "SequenceReference", "refgetAccession": self._contigs[chrom]}
        location = {"type": "SequenceLocation", "sequenceReference": sequence, "start": first, "end": last}
        state: dict[str, object] = {"type": "LiteralSequenceExpression", "sequence": new}
        unit = deleted if inserted is None else None if deleted else repeat_unit(new, inserted)
        if unit is not None:
            state = {"type": "ReferenceLengthExpression", "length": len(new), "repeatSubunitLength": unit}
        return "ga4gh:VA." + _digest_of({"type": "Allele", "location": _digest_of(location), "state": state})


def repeat_unit(widened: str, inserted: int) -> int | None:
    """The longest unit of the reference that an insertion repeats a whole number of times, if there is one.

    `widened` is the insertion together with the stretch within which it slides. So four bases in CACAC:

    >>> repeat_unit("CACACACAC", 4), repeat_unit("CACACAC", 4), repeat_unit("CATTC", 4)
    (4, 2, None)
    """
    room = len(widened) - inserted
    units = (unit for unit in range(min(room, inserted), 0, -1) if inserted % unit == 0)
    return next((unit for unit in units if widened[unit:] == widened[:-unit]), None)


def _digest_of(thing: Mapping[str, object]) -> str:
    return _digest([json.dumps(thing, sort_keys=True, separators=(",", ":")).encode()])


def _digest(blocks: Iterable[bytes | memoryview]) -> str:
    """GA4GH's sha512t24u."""
    digest = hashlib.sha512()
    for block in blocks:
        digest.update(block)
    return base64.urlsafe_b64encode(digest.digest()[:_DIGEST_BYTES]).decode()
