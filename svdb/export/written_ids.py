"""IDs in what dedup and merge write: each is used once, and a MATEID names a record that is there."""

import numpy as np
import polars as pl

from svdb.clustering.clusters import Clusters
from svdb.clustering.tables import whole_records
from svdb.execution.spool import Part
from svdb.export.source_counts import without_counts
from svdb.formats.values import encode
from svdb.formats.vcf.conventions import MATE_ID_KEYS
from svdb.formats.vcf.declare import without_keys
from svdb.formats.vcf.info import info_text
from svdb.records.schema import VARIANTS, in_data_order, is_filled, with_columns_of


def second_mates(found: Clusters, parts: list[Part]) -> pl.DataFrame:
    """The whole records that are second mates in their representative's allele and call set, with `cluster_id`."""
    records, chosen = with_columns_of(found.records, "is_mate"), found.representative[found.of_record]
    is_mate, callset = records["is_mate"].fill_null(False).to_numpy(), records["callset"]
    same = (found.allele_of_record == found.allele_of_record[chosen]) & (callset == callset.gather(chosen)).to_numpy()
    is_inversion = with_columns_of(records, "inversion_start")["inversion_start"].is_not_null().to_numpy()
    rows = np.flatnonzero(is_mate & ~is_mate[chosen] & same & ~is_inversion)  # which is written as one record
    return in_data_order(
        whole_records(found, parts, rows).with_columns(cluster_id=found.of_record[rows]), found.partition.contigs
    )


def with_mates(records: pl.DataFrame, mates: pl.DataFrame, *, merged: bool) -> pl.DataFrame:
    """Each representative, and after it its mate with the same cluster columns and, if `merged`, genotypes."""
    if not mates.height:
        return records
    mates, shared = with_columns_of(mates, "id", "info"), [name for name in records.columns if name not in VARIANTS]
    if merged:
        shared += [name for name in ("format", "genotypes", "samples") if name in records.columns]
        mates = mates.with_columns(info=without_counts(mates["info"])) if "an" in shared else mates
    firsts = records.select(*shared, wanted=info_text(with_columns_of(records, "info")["info"], *MATE_ID_KEYS))
    mates = mates.drop(set(shared) - {"cluster_id"}, strict=False).join(firsts, on="cluster_id", maintain_order="left")
    mates = mates.sort(pl.col("id").ne_missing(pl.col("wanted")), maintain_order=True).unique(
        "cluster_id", keep="first"
    )
    return pl.concat([records, mates.drop("wanted")], how="diagonal").sort("cluster_id", maintain_order=True)


class WrittenIds:
    """Takes the records in order. An ID that has been used gets its cluster's number after it."""

    def __init__(self) -> None:
        self._used = np.zeros(0, np.uint64)  # hashes, in order

    def settle(self, records: pl.DataFrame) -> pl.DataFrame:
        """The records with their final IDs."""
        if is_filled(records, "id"):
            while (again := self._repeats(records["id"])).any():
                longer = pl.format("{}_{}", "id", "cluster_id")
                records = records.with_columns(id=pl.when(again).then(longer).otherwise("id"))
            self._used = np.sort(
                np.concatenate([self._used, np.sort(records["id"].drop_nulls().hash())]), kind="stable"
            )
        return _with_true_mate_ids(records)

    def _repeats(self, ids: pl.Series) -> pl.Series:
        hashes = ids.hash().to_numpy()
        earlier = np.append(self._used, np.uint64(0))[np.searchsorted(self._used, hashes)] == hashes
        return ids.is_not_null() & (pl.Series(earlier) | ~ids.is_first_distinct())


def _with_true_mate_ids(records: pl.DataFrame) -> pl.DataFrame:
    if (
        not is_filled(records, "info")
        or not records["info"].str.contains_any([f"{key}=" for key in MATE_ID_KEYS]).any()
    ):
        return records
    rest = pl.lit(without_keys(records["info"], MATE_ID_KEYS))
    partner = pl.when(pl.len() == 2).then(pl.col("id").reverse()).over("cluster_id")
    key = pl.col("info").str.extract(f"(?:^|;)((?:{'|'.join(MATE_ID_KEYS)})=)")
    info = pl.concat_str(rest, key + encode(partner, "%;=, "), separator=";", ignore_nulls=True).replace("", None)
    return with_columns_of(records, "id").with_columns(info=info)
