"""Any client of DuckDB 1.4 reads every view. SVDB_TEST_OLD_PYTHON is a Python that has that DuckDB."""

import json
import os
import subprocess

import pytest
from helpers import bed

import svdb

CLIENT = """
import duckdb, json
assert duckdb.__version__.startswith("1.4."), duckdb.__version__
connection = duckdb.connect("db/catalog.duckdb", read_only=True)
connection.execute("set file_search_path = 'db'")
names = connection.sql("select table_schema || '.' || table_name from information_schema.tables").fetchall()
sources = [name for (name,) in names] + ["variants_in('chr1:1-5,000')", "clusters_in('1')"]
# Each column is worked out, so that none is optimized away.
queries = {name: f"select columns(*)::varchar from {name} order by all" for name in sources}
print(json.dumps({name: connection.sql(query).fetchall() for name, query in queries.items()}))
"""


@pytest.mark.slow
@pytest.mark.skipif("SVDB_TEST_OLD_PYTHON" not in os.environ, reason="SVDB_TEST_OLD_PYTHON is not set")
def test_every_view_gives_the_same_rows_in_duckdb_1_4(sources):
    with svdb.Database("db", reference="ref.fa") as db:
        db.ingest(sources[0], select=svdb.Selection(types=["DUP"]))
        db.ingest([*sources[1:], bed("near.bed", ("chr2", 100, 400), ("chr2", 150, 460))], k=0)
        db.dedup(decisions=bed("decisions.tsv", ("note", "truth1", "", "seen")))
        db.enrich(panel="panel.tsv")
        done = subprocess.run([os.environ["SVDB_TEST_OLD_PYTHON"], "-c", CLIENT], capture_output=True, text=True)
        assert not done.stderr
        found = json.loads(done.stdout)
        assert {name for name in found if found[name]} >= {"main.review", "main.frequencies", "svdb.blind_spots"}
        for name in found.keys() - {"svdb.meta"}:
            own = db.sql(f"select columns(*)::varchar from {name} order by all").rows()
            assert [list(row) for row in own] == found[name], name
