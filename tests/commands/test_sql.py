import ctypes
import sys
from pathlib import Path

import polars as pl
import pytest
from helpers import bed, snapshot, write

import svdb


@pytest.fixture
def sql(cli):
    cli("ingest", bed("a.bed", ("1", 100, 200, "=1+1"), ("1", 5, 1000, 'b,"c')), "--no-reference", "--db", "db")
    return lambda query, *options, code=0: cli("sql", "--db", "db", query, *options, code=code)


QUERY = "select id, -start as start, seq from variants order by stop"


def test_formats(sql):
    assert sql(QUERY).out == 'id    start  seq\n----  -----  ----\n=1+1   -100  NULL\nb,"c     -5  NULL\n'
    assert sql(QUERY, "--format", "tsv").out == 'id\tstart\tseq\n\'=1+1\t-100\t\n"b,""c"\t-5\t\n'
    assert sql(QUERY, "--format", "csv").out == 'id,start,seq\n\'=1+1,-100,\n"b,""c",-5,\n'
    rows = [{"id": "=1+1", "start": -100, "seq": None}, {"id": 'b,"c', "start": -5, "seq": None}]
    assert sql(QUERY, "--format", "json").json == rows
    sql(QUERY, "-o", "out.parquet")
    assert pl.read_parquet("out.parquet").to_dicts() == rows
    sql(QUERY + " limit 0", "-o", "out.json")
    assert Path("out.json").read_text() == "[]\n"


def test_json_keeps_types(sql):
    query = "select sum(start) as n, 'nan'::double as x, [1] as l, map {'a': 'b'} as m from variants"
    assert sql(query, "--format", "json").json == [{"n": 105, "x": None, "l": [1], "m": {"a": "b"}}]


@pytest.mark.parametrize(
    "query",
    [
        "describe variants",
        "summarize callsets",
        "show tables",
        "explain from variants",
        "select 1 as a, 2 as a;",
        "select 'é'; -- a comment",
        "pivot variants on svtype using count(*) group by callset",
    ],
)
def test_all_kinds_of_reading_work(sql, query):
    assert len(sql(query).out.splitlines()) > 2


@pytest.mark.parametrize(
    "query",
    [
        "drop view variants",
        "delete from callsets",
        "copy variants to 'a.bed'",
        "explain analyze copy variants to 'a.bed'",
        "select 1; copy variants to 'a.bed'",
        "copy variants to 'a.bed'; select 1",
        "attach 'new.duckdb'",
        "copy (pivot variants on svtype) to 'a.bed'",
        "with x as (copy (select 1) to 'a.bed') select 1",
        "with x as materialized /* ( */ (COPY variants to 'db/catalog.duckdb' (format csv)) select 1",
        "explain analyze with x as (copy (select 1) to 'a.bed') select 1",
        "with x as (copy (select 1) to 'a.bed') pivot variants on svtype",
        "with x as (delete from callsets returning name) from x",
        "from json_execute_serialized_sql(json_serialize_sql('with x as (copy (select 1) to ''a.bed'') select 1'))",
        "from \"enable_profiling\"(save_location = 'a.bed')",
        "from enable_logging(storage = 'file', storage_path = 'log')",
        "",
    ],
)
def test_writing_is_refused(sql, query):
    before = snapshot()
    assert "read-only" in sql(query, code=1).err
    assert snapshot() == before


def test_a_where_condition_cannot_write(sql, cli):
    cli("export", "--db", "db", "--where", "true); copy variants to 'x.csv'; select (1", code=1)
    assert not Path("x.csv").exists()


def test_a_faulty_query_is_explained(sql):
    assert '"strat"' in sql("select strat from variants", code=1).err


WRITING = [
    "with x as (copy (select 1) to 'a.bed' (use_tmp_file false)) select 1",
    "with x as (copy (select 1) to 'new.csv') select 1",
    "with x as (copy (select 1) to 'db/catalog.duckdb' (format csv)) select 1",
    "from enable_profiling(save_location = 'a.bed')",
]


@pytest.mark.skipif(sys.platform != "linux" or ctypes.CDLL(None).syscall(444, None, 0, 1) < 1, reason="no Landlock")
@pytest.mark.parametrize("query", WRITING)
def test_the_connection_cannot_write_even_if_the_statement_is_misread(sql, monkeypatch, query):
    monkeypatch.setattr("svdb.store.query._require_query", lambda *_: None)
    before = snapshot()
    assert "query failed" in sql(query, code=1).err and snapshot() == before
    pl.DataFrame({"a": [1]}).write_parquet("later.parquet")  # the rest of the process is as free as before
    assert Path("later.parquet").exists()


def test_without_the_kernels_help_no_statement_can_hide_in_a_string(sql, monkeypatch):
    monkeypatch.setattr("svdb.store.query.confine_thread", lambda _: False)
    assert "read-only" in sql("from query('select 1')", code=1).err
    assert sql("select 'as (copy' as copy", "--format", "csv").out == "copy\nas (copy\n"


def test_the_users_own_files_can_be_read(sql, cli):
    write("genes.csv", "gene,at\nBRCA9,150\n")
    query = "select gene, count(*) from variants join 'genes.csv' g on g.at between start and stop group by all"
    assert sql(query, "--format", "csv").out.splitlines()[1] == "BRCA9,2"
    where = "start < (select g.at - 100 from 'genes.csv' g)"
    assert cli("export", "--db", "db", "--where", where, "-o", "out.bed", "--json").json == {"records": 1}


@pytest.mark.slow
def test_a_large_query_can_spill_to_disk(sql):
    query = "select count(*) as n, max(s) from (select md5(range::varchar) as s from range(3000000) group by all)"
    assert sql(query, "--memory", "100MB", "--threads", 1, "--format", "json").json[0]["n"] == 3_000_000


def test_a_frame_numbers_names_that_repeat():
    with svdb.Database(no_reference=True) as db:
        assert db.sql("select 1 as a, 2 as a").columns == ["a", "a_1"]
        assert db.sql("explain select 1").height == 1


@pytest.mark.parametrize(
    "query",
    [
        "select name from (SHOW TABLES) where name = 'rev' || 'iew'",
        "from information_schema.tables where table_name = 'rev' || 'iew'",
        "from duckdb_functions() where function_name = 'in_' || 'region'",
        "select count(*) from query_table('rev' || 'iew')",
    ],
)
def test_every_view_and_macro_can_be_looked_up(query):
    with svdb.Database(no_reference=True) as db:
        db.ingest(bed("a.bed", ("1", 100, 500)))
        assert db.sql(query).height == 1
