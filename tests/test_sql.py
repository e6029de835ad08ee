from pathlib import Path

import polars as pl
import pytest
from helpers import bed, snapshot


@pytest.fixture
def sql(cli):
    cli("ingest", bed("a.bed", ("1", 100, 200, "=1+1"), ("1", 5, 1000, 'b,"c')), "--no-reference", "--db", "db")
    return lambda query, *options, code=0: cli("sql", "--db", "db", query, *options, code=code)


QUERY = "select id, -start as start, seq from variants order by stop"


def test_formats(sql):
    assert sql(QUERY).out == 'id    start  seq\n----  -----  ----\n=1+1   -100  NULL\nb,"c     -5  NULL\n'
    assert sql(QUERY, "--format", "tsv").out == 'id\tstart\tseq\n=1+1\t-100\t\n"b,""c"\t-5\t\n'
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
