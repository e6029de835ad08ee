"""Taking erased records out of the tables that otherwise never forget: the ledger, the histories and the anchors."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from itertools import groupby
from typing import Any

import polars as pl

from svdb.curation.accessions import with_reach
from svdb.curation.ledger import read_ledger
from svdb.curation.registry import accession_names
from svdb.execution.partitions import Partition
from svdb.execution.spool import Part, conform, read_parts
from svdb.matching.alleles import COLUMNS
from svdb.matching.identity import identities
from svdb.records.schema import lookup, with_columns_of
from svdb.records.spans import as_spans
from svdb.store.compaction import append_parts
from svdb.store.schema import ALLELE, ANCHORS, FORMATIONS, MEMBER, MEMBER_HISTORY
from svdb.store.workspace import Workspace

_PLACE = ["chrom", "start", "stop", "svtype"]
_RECORD = ["callset", "id", *_PLACE]
_WHO = [name for name in MEMBER if name not in ("is_representative", "accession")]

accession = pl.col("accession")


class Forgetting:
    """Forgets what some call sets once had and have no more.

    Of a joint file's earlier versions, the history does not tell whose a record was. So all of those records go.
    """

    def __init__(self, space: Workspace, callsets: Collection[str], before: list[Part]) -> None:
        """`before` has the records of those `callsets` as they were before the erasure."""
        self._space, self._callsets, self._before = space, list(callsets), before
        self._leaderless: set[int] = set()  # the accessions that an erased record has represented
        self.retired = 0

    def forget(self, renamed: Mapping[str, str]) -> None:
        """The step before the clustering. `renamed` has the new names of the call sets that stay."""
        space, catalog = self._space, self._space.catalog
        tables = ("ledger", "formations", "member_history")
        space.verify(part for table in (*tables, "anchors", "variants") for part in catalog.table(table))
        spools = {table: space.spool(table) for table in tables}
        gone_alleles, retired = [pl.DataFrame(schema=ALLELE)], [pl.DataFrame(schema={"accession": pl.Int64})]
        for contig in sorted({name for table in tables for part in catalog.table(table) for name in part.contigs}):
            partition = Partition([contig])
            stored = with_columns_of(partition.read(catalog.table("variants"), [*COLUMNS, "id"]), *_RECORD)
            history, places = self._split_history(partition, stored, renamed)
            spools["member_history"].add(history)

            ledger = read_ledger(catalog.table("ledger"), partition)
            is_gone = self._are_gone(partition, ledger, stored, places)
            gone, kept = ledger.filter(is_gone), ledger.filter(~is_gone)
            spools["ledger"].add(with_reach(kept.with_columns(reach="start")))
            gone_alleles.append(gone.select(*ALLELE))
            emptied = gone.join(kept, on="accession", how="anti").filter(pl.col("successor").is_null())
            retired.append(emptied.select("accession").unique())

            # A formation is the sum of its alleles' hashes. The clustering notes those that there are now again.
            formations = conform(partition.read(catalog.table("formations")), FORMATIONS)
            spools["formations"].add(formations.join(gone, on="accession", how="anti", maintain_order="left"))
        catalog.parts.update({(table, None): spool.parts for table, spool in spools.items()})
        self._retire(pl.concat(retired)["accession"].sort())
        self._forget_anchors(pl.concat(gone_alleles), renamed)

    def _split_history(
        self, partition: Partition, stored: pl.DataFrame, renamed: Mapping[str, str]
    ) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The rows of member_history that stay, and the places of those that go."""
        erased = self._space.catalog.erased
        rows = conform(partition.read(self._space.catalog.table("member_history")), MEMBER_HISTORY)
        is_affected = pl.col("callset").is_in(self._callsets)
        others, own = rows.filter(~is_affected), rows.filter(is_affected)
        own = own.with_columns(pl.col("callset").replace(dict(renamed)), lookup(own["id"], erased.hidden))
        forms = pl.concat([stored.select(_RECORD), as_spans(stored).select(_RECORD)])
        gone = own.join(forms, on=_RECORD, how="anti", nulls_equal=True)
        kept = own.join(forms, on=_RECORD, how="semi", nulls_equal=True)
        self._leaderless.update(gone.filter("is_representative")["accession"])
        return pl.concat([others, kept]), gone.select(_PLACE)

    def _are_gone(
        self, partition: Partition, ledger: pl.DataFrame, stored: pl.DataFrame, places: pl.DataFrame
    ) -> pl.Series:
        """Which of the ledger's rows are of an erased record's allele, and of none that is stored."""
        before = with_columns_of(partition.read(self._before, COLUMNS), *_PLACE)
        places = pl.concat([places, identities(before).select(_PLACE)])
        rows = ledger.with_row_index().join(places, on=_PLACE, how="semi")
        gone = rows.join(_undirected(identities(stored)), on=list(ALLELE), how="anti", nulls_equal=True)
        return pl.int_range(ledger.height, eager=True).is_in(gone["index"].cast(pl.Int64).implode())

    def _retire(self, numbers: pl.Series) -> None:
        """The ledger has nothing left of these, so no clustering would."""
        spool = self._space.spool("accession_history")
        run_id = pl.lit(len(self._space.catalog.runs) + 1, pl.Int64)
        spool.add(accession_names(numbers).to_frame().with_columns(run_id=run_id, event=pl.lit("retired")))
        append_parts(self._space, "accession_history", spool.parts)
        self.retired = len(numbers)

    def _forget_anchors(self, gone: pl.DataFrame, renamed: Mapping[str, str]) -> None:
        catalog, erased = self._space.catalog, self._space.catalog.erased
        anchors = conform(read_parts(catalog.table("anchors")), ANCHORS)
        dropped = [name for name in self._callsets if name not in renamed and name not in catalog.callsets]
        of_the_erased = anchors.filter(pl.col("callset").is_in(dropped))
        anchors = anchors.join(of_the_erased, on="decision", how="anti", maintain_order="left")
        anchors = anchors.join(gone, on=list(ALLELE), how="anti", nulls_equal=True, maintain_order="left")
        anchors = anchors.with_columns(
            lookup(anchors["callset"], erased.hidden_name),
            *(lookup(anchors[name], erased.hidden) for name in ("decision", "reason", "name", "place")),
        )
        self._space.replace_table("anchors", anchors)

    def choose_representatives(self) -> None:
        """The step after the clustering: tell the history as if the others had represented their clusters all along.

        Otherwise the erasure would show as a change of representative, in just the clusters that the person was in.
        """
        if not self._leaderless:
            return
        catalog, spool = self._space.catalog, self._space.spool("member_history")
        is_leaderless = accession.is_in(list(self._leaderless))
        own = conform(read_parts(catalog.table("member_history"), where=is_leaderless), MEMBER_HISTORY)
        for part in catalog.table("member_history"):
            spool.add(part.read(where=~is_leaderless))
        retold = [row for rows in own.partition_by("accession") for row in _retold(rows)]
        spool.add(pl.DataFrame(retold, schema=MEMBER_HISTORY, orient="row").sort("chrom", "start"))
        catalog.parts["member_history", None] = spool.parts


def _undirected(alleles: pl.DataFrame) -> pl.DataFrame:
    """Format 2's ledger did not tell a CNV's loss from its gain."""
    is_cnv = pl.col("svtype") == "CNV"
    return pl.concat([alleles, alleles.filter(is_cnv).with_columns(detail=pl.lit(None, pl.String))])


def _retold(history: pl.DataFrame) -> Iterator[tuple[Any, ...]]:
    """One accession's history with a representative at all times: today's from when it came, and another before."""
    number = history["accession"][0]
    leads = history.filter("is_representative").group_by(_WHO).agg(pl.col("change").sum()).filter(pl.col("change") > 0)
    todays = leads.select(_WHO).row(0) if leads.height else None
    moves = history.group_by("run_id", *_WHO).agg(pl.col("change").sum()).filter(pl.col("change") != 0).sort(pl.all())

    members: Counter[tuple[Any, ...]] = Counter()
    leader = None
    for run_id, rows in groupby(moves.iter_rows(), key=lambda row: row[0]):
        changes = Counter({(row[1:-1], False): row[-1] for row in rows})
        members.update({member: change for (member, _), change in changes.items()})
        present = (it for it in (todays, leader, *members) if it is not None and members[it] > 0)
        if (chosen := next(present, None)) != leader:
            for member, change in ((leader, -1), (chosen, 1)):
                if member is not None:
                    changes[member, True] += change
                    changes[member, False] -= change
            leader = chosen
        for (member, is_representative), change in changes.items():
            if change:
                yield (run_id, *member, is_representative, number, change)
