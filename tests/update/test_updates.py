"""An update gives what a full run does, and pays only for what changed."""

import os
import random
from collections import Counter
from pathlib import Path

import polars as pl
import pytest
from growing_cohort import GrowingCohort

import svdb
from svdb.clustering import tallies
from svdb.curation.ledger import latest
from svdb.execution.spool import read_parts
from svdb.update import append, run

MATCHINGS = [
    svdb.Matching(criterion="adaptive"),
    svdb.Matching(),
    svdb.Matching(use_ci=True, relative_k=0.05),
    svdb.Matching(criterion="overlap"),
    svdb.Matching(criterion="distance", max_distance=12, max_length_diff=5),
    svdb.Matching(criterion="clever"),
]
WAYS = [("star", True), ("component", True), ("component", False), ("star", True), ("clique", True)]
SEEDS = int(os.environ.get("SVDB_UPDATE_SEEDS", "9"))
TABLES = ("members", "clusters", "accession_history", "member_history")


@pytest.fixture
def updates(monkeypatch):
    """How many runs were updates, and how many records joined and were reopened. `full.svdb` never gets one."""
    counts, plan_update = Counter(), run.plan_update

    def planned(inputs, task):
        if any("full.svdb" in str(path) for path in inputs.space.catalog.files()):
            return None
        update = plan_update(inputs, task)
        counts["updates"] += update is not None
        for plan in update._plans if update else ():
            counts["joined"] += plan.joined.tables["members"].height
            counts["reopened"] += plan.reopened.stored_records
        return update

    monkeypatch.setattr(run, "plan_update", planned)
    return counts


def everything(db):
    """All that users see, and all that is remembered of the accessions."""
    found = {table: db.sql(f"from {table} order by all").rows() for table in TABLES}
    # Which links join the alleles that do not match their representative depends on the search.
    is_sparse = db.sql("select counts->>'sparse' from runs order by run_id desc").item(0, 0) == "true"
    compared = "cluster_id in (select cluster_id from clusters where not chained)" if is_sparse else "true"
    found["pairs"] = db.sql(f"from pairs where {compared} order by all").rows()
    found["links"] = db.sql("select cluster_id, count(*) from pairs group by all order by all").rows()
    with db._store.workspace(write=False) as space:
        ledger = latest(read_parts(space.catalog.table("ledger"))).drop("reach")
        formations = read_parts(space.catalog.table("formations"))
    return found | {"ledger": ledger.sort(pl.all()).rows(), "formations": formations.sort(pl.all()).rows()}


def grow_side_by_side(seed, steps, *, removals, **chosen):
    rng, cohort = random.Random(seed), GrowingCohort(seed, loci=16, mess=(0.03, 0.15)[seed % 2])
    names = [f"s{number:02}" for number in rng.sample(range(100), 60)]
    options = {"k": 4, "matching": MATCHINGS[seed % len(MATCHINGS)], **chosen}
    files, stored, removed = {name: cohort.sample(name) for name in names}, [], []
    with (
        svdb.Database("grown.svdb", reference=cohort.reference) as grown,
        svdb.Database("full.svdb", reference=cohort.reference) as full,
    ):
        for step in range(steps):
            coming = [names.pop() for _ in range(rng.choice([1, 1, 2]) if step else 12)]
            going = rng.sample(stored, 2) if step and rng.random() < removals else []
            if removed and not going and rng.random() < 0.5:
                coming.append(removed.pop())
            stored, removed = [name for name in stored + coming if name not in going], removed + going
            results = []
            for db in (grown, full):
                if going:
                    db.remove(going)
                db.ingest([files[name] for name in coming])
                written = {"output": Path("out.vcf"), "members": Path("members.tsv")} if step % 2 else {}
                result = db.dedup(**options, **written, accessions=True, both_mates=seed % 3 == 0)
                results.append((result, [path.read_text() for path in written.values()]))
            assert results[0] == results[1]
            assert everything(grown) == everything(full)
            assert grown.info().pairs == result.pairs
        assert grown.check().ok


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SEEDS))
def test_updates_give_what_full_runs_do(seed, updates, monkeypatch):
    monkeypatch.setattr(tallies, "LARGE", 4)
    monkeypatch.setattr(append, "MOST_OUTDATED", 100)
    linkage, sparse = WAYS[seed % len(WAYS)]
    grow_side_by_side(seed, 5, linkage=linkage, sparse=sparse, removals=0.15)
    assert updates["updates"] and updates["reopened"]
    assert updates["joined"] or not sparse or linkage == "clique"
