"""Small call sets share files, and each still behaves as if it had its own."""

from pathlib import Path

import duckdb
import pytest
from helpers import fasta, records_of, vcf

import svdb
from svdb.store import packs

TABLES = ("variants", "calls", "counts", "rejected")


def sample(number, shift=0):
    start = 100 + 7 * number + shift
    return vcf(
        f"s{number}.vcf",
        f"chr2 {start} b{number} N <DEL> . PASS END={start + 90} GT 0|1",
        f"chr1 {start} a{number} N <INS> . PASS SVLEN=50 GT {'./.' if number % 2 else '1/1'}",
        "chr1 nowhere bad N <DEL> . PASS END=900 GT 0/1",
        samples=[f"S{number}"],
    )


def content(db):
    return [db.sql(f"from {table} order by all").rows() for table in TABLES]


def files_of(db, table):
    with duckdb.connect(str(Path(db, "catalog.duckdb")), read_only=True) as catalog:
        return [
            name
            for (name,) in catalog.execute("select distinct name from svdb.files where content = ?", [table]).fetchall()
        ]


@pytest.fixture
def few_are_many(monkeypatch):
    monkeypatch.setattr(packs, "MANY", 3)


@pytest.mark.slow
def test_packs_change_nothing(monkeypatch):
    outcomes = []
    for name, many in (("apart.svdb", 100), ("packed.svdb", 3)):
        monkeypatch.setattr(packs, "MANY", many)
        with svdb.Database(name, reference=fasta()) as db:
            db.ingest([sample(number) for number in range(5)])
            db.export("some.vcf", ["s1", "s3"])
            seen = [records_of("some.vcf")]
            db.remove("s1")
            db.ingest(sample(2, shift=500), reading=svdb.Reading(replace=True))
            db.ingest(sample(5))
            db.merge(["s0", "s2", "s5"], output="merged.vcf")
            outcomes.append([*seen, *content(db), records_of("merged.vcf")])
            assert db.check().ok
    assert outcomes[0] == outcomes[1]
    assert [len(files_of(name, "variants")) for name in ("apart.svdb", "packed.svdb")] == [5, 1]
    assert len(files_of("packed.svdb", "rejected")) == 1


def test_a_damaged_pack_is_repaired_from_the_sources_that_are_left(few_are_many, cli):
    cli("ingest", *(sample(number) for number in range(4)), "-r", fasta(), "--db", "my.svdb")
    Path("my.svdb/data", *files_of("my.svdb", "variants")).write_bytes(b"lost")
    Path("s2.vcf").unlink()
    assert "the call set s2" in "".join(cli("repair", "--db", "my.svdb", code=1)[1:])
    cli("repair", "--db", "my.svdb", "--drop-lost")
    with svdb.Database("my.svdb") as db:
        assert db.check().ok
        assert db.sql("select distinct sample from calls order by all").to_series().to_list() == ["S0", "S1", "S3"]


def test_a_pack_is_in_the_order_of_positions(few_are_many):
    with svdb.Database("db", no_reference=True) as db:
        db.ingest([sample(number, shift=-30 * number) for number in range(4)])
    (name,) = files_of("db", "variants")
    places = duckdb.execute("select chrom, start from read_parquet(?)", [f"db/data/{name}"]).fetchall()
    assert places == sorted(places) and len(set(places)) == 8


def test_a_merge_does_not_depend_on_the_order_in_a_pack(few_are_many, monkeypatch):
    """Of one file's equal records, the first in the file gives the values."""
    write_parquet = packs.write_parquet
    monkeypatch.setattr(packs, "write_parquet", lambda rows, *more: write_parquet(rows.reverse(), *more))
    calls = [f"chr1 100 d{depth} N <DEL> . PASS END=400 GT:DP 0/1:{depth}" for depth in (10, 20)]
    with svdb.Database("db", no_reference=True) as db:
        db.ingest([vcf(f"{name}.vcf", *calls, samples=[name]) for name in "ABC"])
        db.merge(output="out.vcf", keep_format="all")
    assert [record[9:] for record in records_of("out.vcf")] == [["0/1:10"] * 3]
