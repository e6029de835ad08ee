"""Which accession each cluster gets, and what becomes of the others. docs/accessions.md states the rules.

The *ledger* has every allele with every accession that it has had, and the *formations* have every set of alleles
that has been a cluster. Neither forgets, so whatever a trial or an absent source does can be undone.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from svdb.clustering.clusters import Clustering
from svdb.curation.ledger import read_ledger
from svdb.curation.succession import CLAIMS, Succession
from svdb.execution.partitions import Partition
from svdb.execution.spool import Part, conform
from svdb.matching.alleles import ABSENT, fold, rows_in
from svdb.model.arrays import Bools, Ints, least_in_groups, row_hashes
from svdb.options import TYPES
from svdb.records.schema import is_filled
from svdb.records.spans import contig_numbers
from svdb.store.member_history import moves
from svdb.store.schema import ALLELE, FORMATIONS, LEDGER, REMEMBERED

RETIRED = 0  # as a successor
EVENTS = {"accession": pl.Int64, "event": pl.String, "successor": pl.Int64}

accession, successor, now = pl.col("accession"), pl.col("successor"), pl.col("now")
own, cited, held = pl.col("own"), pl.col("cited"), pl.col("held")


class Assignment(NamedTuple):
    """The accessions of one partition. Those that are yet to be issued stand as -1, -2 and so on."""

    of_cluster: Ints
    ledger: pl.DataFrame  # all its rows, as they are now
    formations: pl.DataFrame  # the new ones
    events: pl.DataFrame
    formed: pl.DataFrame  # each cluster's row of formations, new or not
    moves: pl.DataFrame = pl.DataFrame()  # new rows of member_history
    vacant_reach: int = 0  # a cluster that starts up to here might take one of those that would be retired

    @property
    def reach(self) -> int:
        """The last start of any allele that bears on them."""
        return int(self.ledger["reach"].to_numpy().max(initial=self.vacant_reach))


class Present(NamedTuple):
    """The alleles of a clustering as the ledger knows them, in the order of their starts, and their records."""

    alleles: pl.DataFrame  # with the columns of REMEMBERED
    cluster: Ints  # of each allele
    records: pl.DataFrame
    allele: Ints  # of each record

    @classmethod
    def of(cls, found: Clustering | None, contigs: list[str]) -> "Present":
        """A loss and a gain at one place are two alleles here, also where the criterion takes them for one."""
        if found is None:
            nothing = np.zeros(0, np.int64)
            return cls(pl.DataFrame(schema=REMEMBERED), nothing, pl.DataFrame(), nothing)
        records, alleles = found.records, found.alleles
        if not is_filled(records, "copy_change"):
            table = conform(alleles.table.with_columns(**alleles.tolerances), REMEMBERED)
            return cls(table, found.of_allele, records, alleles.of_record)
        alleles = fold(records, alleles.spans.k[alleles.of_record], contigs, directed=True)
        alleles = alleles.knowing(found.alleles.length_k[found.alleles.of_record], None)
        _, example = np.unique(alleles.of_record, return_index=True)
        table = alleles.table.with_columns(records["copy_change"].gather(example), **alleles.tolerances)
        return cls(conform(table, REMEMBERED), found.of_record[example], records, alleles.of_record)

    def records_of(self, clusters: Bools) -> pl.DataFrame:
        """The records of some clusters, each with its `cluster` and its `allele`."""
        cluster = self.cluster[self.allele]
        return self.records.with_columns(cluster=cluster, allele=self.allele).filter(clusters[cluster])


@dataclass(frozen=True)
class Memory:
    """All that a database remembers of its accessions, and how much one clustering counts."""

    succession: Succession
    ledger: Sequence[Part] = ()
    formations: Sequence[Part] = ()
    complete: bool = True  # an allele that it does not see is gone
    trial: bool = False  # a clustering by hand in a job's database, which redefines no accession
    member_history: Sequence[Part] = ()

    def assign(self, partition: Partition, found: Clustering | None = None) -> Assignment:
        """The accessions for the clusters of a partition, which may have none."""
        result = self._of_alleles(partition, Present.of(found, self.succession.finder.contigs))
        if found is None:
            return result._replace(moves=moves(partition, self.member_history))
        members = found.records.with_columns(
            accession=result.of_cluster[found.of_record], is_representative=found.is_representative
        )
        return result._replace(moves=moves(partition, self.member_history, members))

    def _of_alleles(self, partition: Partition, present: Present) -> Assignment:
        """The rules of docs/accessions.md, in their order."""
        alleles, cluster = present.alleles, present.cluster
        formed = _formations(alleles, cluster)
        old = read_ledger(self.ledger, partition)
        if not old.height:
            numbers = -1 - np.arange(formed.height)
            rows = _new_rows(alleles, numbers[cluster]).with_columns(own=True, cited=True)
            formed = formed.with_columns(accession=numbers)
            return Assignment(numbers, with_reach(rows), formed, pl.DataFrame(schema=EVENTS), formed)

        allele = rows_in(alleles, old, partition.contigs)
        old = old.with_columns(allele=allele, cluster=np.append(cluster, ABSENT)[allele])
        before = formed.join(conform(partition.read(self.formations), FORMATIONS), on=["chrom", "fingerprint"])
        numbers = _formed_again(before, formed.height)
        heirs = _heirs(old)
        _inherit(numbers, heirs)
        vacant = _vacant(old, numbers, heirs)
        claims = self._claims(vacant, present, numbers, old)
        winners = claims.filter("wins")
        numbers[winners["cluster"]] = winners["accession"]
        numbers[numbers == 0] = -1 - np.arange(np.count_nonzero(numbers == 0))

        old = old.with_columns(now=pl.when(pl.col("cluster") != ABSENT).then(np.append(numbers, 0)[old["cluster"]]))
        fates = self._fates(old, numbers, pl.concat(it.select("accession", "cluster") for it in (heirs, claims)))
        known = np.zeros(formed.height, bool)
        known[before.filter(accession == numbers[before["cluster"]])["cluster"]] = True
        ledger = self._ledger(old, fates, alleles, numbers[cluster])
        return Assignment(
            of_cluster=numbers,
            ledger=with_reach(pl.concat([ledger, self._merged_rows(claims, fates, alleles)])),
            formations=formed.with_columns(accession=numbers).filter(~known),
            events=_events(old, fates),
            formed=formed,
            vacant_reach=0 if partition.clear is None else self.succession.reach(vacant),
        )

    def _claims(self, vacant: pl.DataFrame, present: Present, numbers: Ints, old: pl.DataFrame) -> pl.DataFrame:
        """On the clusters that the last clustering lacked: the new ones, and those whose accessions are restored."""
        is_restored = np.isin(numbers, old.filter(successor.is_not_null())["accession"].to_numpy())
        has_come = (numbers == 0) | is_restored
        if not vacant.height or not has_come.any():
            return pl.DataFrame(schema=CLAIMS)
        return self.succession.claims(vacant, present.records_of(has_come), np.flatnonzero(is_restored).tolist())

    def _merged_rows(self, claims: pl.DataFrame, fates: pl.DataFrame, alleles: pl.DataFrame) -> pl.DataFrame:
        """An accession whose matching cluster took another one stands for the allele that it matched, from now on."""
        merged = claims.filter(~pl.col("wins")).join(fates, on="accession", maintain_order="left")
        rows = alleles[merged["allele"]].hstack(merged.select("accession", "successor"))
        return conform(rows.with_columns(own=True, cited=not self.trial, held=False, reach="start"), LEDGER)

    def _fates(self, old: pl.DataFrame, numbers: Ints, heirs: pl.DataFrame) -> pl.DataFrame:
        """For each earlier accession: its successor as it `was` and as it is, and where it `leads` now, if known."""
        heirs = heirs.select("accession", heir=numbers[heirs["cluster"]])
        leads = pl.when(accession.is_in(pl.Series(numbers).implode())).then(accession).otherwise("heir")
        fates = (
            old.select("accession", was="successor")
            .unique("accession")
            .join(heirs, on="accession", how="left")
            .with_columns(leads=leads.fill_null(RETIRED) if self.complete else leads)
        )
        onward = fates.select(was="accession", onward="leads")
        was, leads = pl.col("was"), pl.col("leads")
        unchanged = leads.is_null() | (pl.col("onward") == leads)  # the history leads there already
        return fates.join(onward, on="was", how="left").select(
            "accession",
            "was",
            "leads",
            successor=pl.when(leads == accession).then(None).when(unchanged).then(was).otherwise(leads),
        )

    def _ledger(self, old: pl.DataFrame, fates: pl.DataFrame, alleles: pl.DataFrame, number: Ints) -> pl.DataFrame:
        """The old rows brought up to date, and a row for each allele that has an accession for the first time."""
        unseen, has_it = now.is_null(), (now == accession).fill_null(False)
        redefined = (pl.col("leads") == accession).fill_null(False) & (not self.trial)
        old = old.drop("successor").join(fates, on="accession", how="left", maintain_order="left")
        is_known, has_row = np.zeros((2, alleles.height + 1), bool)
        is_known[old.filter(own | cited)["allele"]] = has_row[old.filter(has_it)["allele"]] = True
        is_born = ~is_known & (not self.trial)
        is_current = ~unseen & (pl.col("k").is_null() | (not self.trial))
        now_known = [
            alleles[name].gather(old["allele"].replace(ABSENT, None)) for name in ("k", "length_k", "copy_change")
        ]
        old = old.with_columns(
            *(pl.when(is_current).then(it).otherwise(it.name).alias(it.name) for it in now_known),
            own=own | (has_it & pl.Series(is_born[old["allele"]])),
            cited=pl.when(redefined).then(has_it | (cited & unseen)).otherwise(cited),
            held=has_it | (held & unseen & (not self.complete)),
        )
        new = _new_rows(alleles, number).with_columns(own=is_born[:-1] | (number < 0)).filter(~has_row[:-1])
        new = new.with_columns(cited=own | (not self.trial))
        return conform(pl.concat([old.select(new.columns), new]), LEDGER)


def first_memory(alleles: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A ledger and formations for alleles of which only the present `accession` is known."""
    alleles = alleles.sort("start")
    numbers, cluster = np.unique(alleles["accession"].to_numpy(), return_inverse=True)
    rows = _new_rows(alleles.select(*ALLELE), numbers[cluster]).with_columns(own=True, cited=True)
    return with_reach(rows), _formations(alleles, cluster).with_columns(accession=numbers, run_id=pl.lit(0, pl.Int64))


def _formed_again(before: pl.DataFrame, clusters: int) -> Ints:
    """The accession that each cluster had when it last had just these alleles, or 0.

    Two clusters may have had one accession at different times, and then the earlier gets it. So a later run can
    add nothing that changes the outcome for a clustering that there has been.
    """
    numbers = np.zeros(clusters, np.int64)
    claims = before.select("cluster", "accession", "run_id").sort("run_id", "accession")
    while claims.height:
        won = claims.filter(pl.col("cluster").is_first_distinct(), accession.is_first_distinct())
        numbers[won["cluster"]] = won["accession"]
        claims = claims.filter(numbers[claims["cluster"]] == 0).join(
            won, on="accession", how="anti", maintain_order="left"
        )
    return numbers


def _heirs(old: pl.DataFrame) -> pl.DataFrame:
    """For each accession, the cluster with most of the alleles that it stands for. Those from a merge count last."""
    claims = (
        old.filter(cited, pl.col("cluster") != ABSENT)
        .group_by("accession", "cluster")
        .agg(own=own.sum().cast(pl.Int64), cited=pl.len().cast(pl.Int64), was_merged=successor.first() > RETIRED)
    )
    _, label = np.unique(claims["accession"].to_numpy(), return_inverse=True)
    ranking = (-claims["own"].to_numpy(), -claims["cited"].to_numpy(), claims["cluster"].to_numpy())
    return claims[least_in_groups(label, claims.height, *ranking)]


def _inherit(numbers: Ints, heirs: pl.DataFrame) -> None:
    """Give each cluster that has none yet the best of the accessions whose heir it is."""
    offers = heirs.filter(numbers[heirs["cluster"]] == 0, ~accession.is_in(pl.Series(numbers).implode()))
    ranking = {"only by a merge": own == 0, "merged away": pl.col("was_merged").fill_null(False), "age": accession}
    best = offers.sort(list(ranking.values())).unique("cluster", keep="first")
    numbers[best["cluster"]] = best["accession"]


def _vacant(old: pl.DataFrame, numbers: Ints, heirs: pl.DataFrame) -> pl.DataFrame:
    """The alleles of the accessions that no cluster has or inherits, unless those were retired before."""
    in_use = pl.concat([pl.Series("accession", numbers), heirs["accession"]])
    return old.filter(
        cited, pl.col("cluster") == ABSENT, successor.ne_missing(RETIRED), ~accession.is_in(in_use.implode())
    )


def _events(old: pl.DataFrame, fates: pl.DataFrame) -> pl.DataFrame:
    restored = pl.when(successor.is_null()).then(pl.lit("restored"))
    event = restored.when(successor == RETIRED).then(pl.lit("retired")).otherwise(pl.lit("merged"))
    changed = fates.filter(successor.ne_missing(pl.col("was")))
    changed = changed.select("accession", event=event, successor=successor.replace(RETIRED, None))
    parted = old.filter(held, successor.is_null(), now != accession).select("accession", "now").unique()
    parted = parted.join(fates, on="accession").filter(now.ne_missing(pl.col("leads")))
    splits = parted.select("accession", event=pl.lit("split"), successor=now)
    return pl.concat([conform(changed, EVENTS), conform(splits, EVENTS)]).sort(*EVENTS)


def _new_rows(alleles: pl.DataFrame, number: Ints) -> pl.DataFrame:
    return alleles.with_columns(accession=number, held=True, successor=pl.lit(None, pl.Int64), reach="start")


def with_reach(rows: pl.DataFrame) -> pl.DataFrame:
    """Rows of the ledger, each with the greatest `reach` of its accession."""
    return conform(rows.with_columns(reach=pl.col("reach").max().over("accession")), LEDGER)


def _formations(alleles: pl.DataFrame, cluster: Ints) -> pl.DataFrame:
    """Each cluster's first place, and the sum of its alleles' fingerprints."""
    count = int(cluster.max(initial=-1)) + 1
    fingerprint, first = np.zeros(count, np.uint64), np.full(count, alleles.height)
    np.add.at(fingerprint, cluster, allele_fingerprints(alleles))
    np.minimum.at(first, cluster, np.arange(alleles.height))
    return alleles["chrom", "start"][first].with_columns(
        fingerprint=fingerprint.view(np.int64), cluster=np.arange(count)
    )


def allele_fingerprints(alleles: pl.DataFrame) -> NDArray[np.uint64]:
    """A number for each allele. Databases keep sums of them, so it must never change."""
    kind = _digests(pl.Series(TYPES))[contig_numbers(alleles["svtype"], list(TYPES))]
    return row_hashes(alleles["start"].to_numpy(), alleles["stop"].to_numpy(), kind, _digests(alleles["detail"]))


def _digests(texts: pl.Series) -> Ints:
    """A hash of each text, and 0 for a null."""
    given = texts.drop_nulls().cast(pl.Binary).to_list()
    hashes = b"".join([hashlib.blake2b(text, digest_size=8).digest() for text in given])
    digests = np.zeros(len(texts), np.int64)
    digests[texts.is_not_null().to_numpy()] = np.frombuffer(hashes, "<i8")
    return digests
