"""Which accessions bear on each other through the ledger, so that they must be assigned together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from svdb.curation.accessions import RETIRED
from svdb.execution.partitions import Partition
from svdb.execution.spool import Part, conform
from svdb.matching.identity import identities
from svdb.model.arrays import Ints
from svdb.store.schema import ALLELE, LEDGER

_PLACE = ("chrom", "start", "stop", "svtype")
_HOLDERS = {name: LEDGER[name] for name in (*_PLACE, "accession")}


class Lineage(NamedTuple):
    """What the ledger says of the alleles that accessions once had. A row that was revised since only adds caution."""

    related: tuple[Ints, Ints]  # an accession, and one that it was merged into or that has one of its former alleles
    returning: tuple[Ints, Ints]  # a new record, and an accession that its allele once had
    have_lost_alleles: Ints

    @classmethod
    def read(cls, ledger: Sequence[Part], partition: Partition, new_records: pl.DataFrame) -> "Lineage":
        """For the accessions of a partition. The rows of the alleles that never moved are not read."""
        former = conform(partition.read(ledger, where=~pl.col("held")), LEDGER)
        holders = pl.DataFrame(schema=_HOLDERS)
        if former.height:
            is_there = pl.col("held") & pl.col("start").is_in(former["start"].unique().implode())
            holders = conform(partition.read(ledger, _HOLDERS, is_there), _HOLDERS).unique()
        moved = former.select(*_HOLDERS).unique().join(holders, on=_PLACE).select("accession", other="accession_right")
        merged = former.filter(pl.col("successor") > RETIRED).select("accession", other="successor")
        related = pl.concat([moved, merged]).unique()

        arrived = identities(new_records).with_columns(record=np.arange(new_records.height))
        returning = arrived.join(former, on=list(ALLELE), nulls_equal=True)
        return cls(
            related=(related["accession"].to_numpy(), related["other"].to_numpy()),
            returning=(returning["record"].to_numpy(), returning["accession"].to_numpy()),
            have_lost_alleles=former["accession"].unique().to_numpy(),
        )
