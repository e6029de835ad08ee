"""A database written by any release opens whole."""

import json
import shutil
from pathlib import Path

import pytest
from helpers import FIXTURES

import svdb
from svdb.store import schema


@pytest.mark.slow
@pytest.mark.parametrize("version", range(1, schema.FORMAT_VERSION + 1))
def test_a_frozen_database_opens_whole_and_works_on(sources, version):
    shutil.copytree(FIXTURES / f"format{version}.svdb", "db")
    expected = json.loads((FIXTURES / f"format{version}.json").read_text())
    with svdb.Database("db") as db:
        for table, columns in expected["tables"].items():
            query = f"""select {", ".join(f'"{name}"::varchar as "{name}"' for name in columns)} from
                {table} order by all"""
            assert db.sql(query).to_dict(as_series=False) == columns and all(columns.values()), table
        db.export("records.vcf")
        assert [line for line in Path("records.vcf").read_text().splitlines() if line[:2] != "##"] == expected[
            "records"
        ]
        assert db.check().ok
        before = set(db.sql("select accession from clusters").to_series())
        assert db.dedup().accessions["kept"] == len(before)
        assert set(db.sql("select accession from clusters").to_series()) == before and db.check().ok


def test_an_older_format_is_upgraded_in_memory_and_saved_by_the_next_writer(sources, monkeypatch):
    def upgrade(tables):
        for row in tables["callsets"]:
            row["k"] += 1

    with svdb.Database("db", reference="ref.fa") as db:
        db.ingest("truth.bed")
        monkeypatch.setitem(schema.UPGRADES, schema.FORMAT_VERSION, upgrade)
        monkeypatch.setattr(schema, "FORMAT_VERSION", schema.FORMAT_VERSION + 1)
        assert db.info().callsets[0].k == 26
        db.dedup()
        assert db.info().callsets[0].k == 26


@pytest.mark.parametrize("frozen", sorted(FIXTURES.glob("format*.svdb")), ids=lambda path: path.name)
def test_a_job_remembers_its_sources(sources, frozen):
    shutil.copytree(frozen, "db")
    Path("job.toml").write_text('db = "db"\nreference = "ref.fa"\n[[source]]\nfiles = "truth.bed"\nk = 0\n')
    result = svdb.curate("job.toml")
    assert (result.added, result.removed) == ((), ("calls", "cohort", "dgv", "extra"))
    assert result.accessions["created"] == 0 and result.accessions["kept"] == result.clusters > 0
