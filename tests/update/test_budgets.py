"""What one more sample costs does not grow in proportion to the cohort. No clock is needed to see that.

Each variant here lies by itself. Clusters within each other's reach are clustered again whenever one of them grows.
"""

from pathlib import Path

import pytest
from growing_cohort import GrowingCohort
from helpers import write

import svdb
from svdb.execution import spool

JOB = """db = "{0}.svdb"
reference = "{1}"
[[source]]
files = "s*.vcf"
[dedup]
criterion = "adaptive"
sparse = true
"""


def sizes(folder):
    return {path: path.stat().st_size for path in Path(folder, "data").iterdir()}


def cost_of_one_more(cohort, samples, monkeypatch):
    """The rows read and the bytes of data written, on average over a few samples, and the records in all."""
    for path in Path().glob("s*.vcf"):
        path.unlink()
    for number in range(samples):
        cohort.sample(f"s{number:03}")
    job = write("job.toml", JOB.format(samples, cohort.reference))
    svdb.curate(job)

    rows, before, read = [], sizes(f"{samples}.svdb"), spool._read

    def counting(*arguments):
        rows.append((frame := read(*arguments)).height)
        return frame

    with monkeypatch.context() as patch:
        patch.setattr(spool, "_read", counting)
        for number in range(samples, samples + 3):
            cohort.sample(f"s{number:03}")
            result = svdb.curate(job)
    written = sum(size for path, size in sizes(f"{samples}.svdb").items() if path not in before)
    return sum(rows) / 3, written / 3, result.records


@pytest.mark.slow
def test_one_more_sample_costs_little_more_in_a_larger_cohort(monkeypatch):
    cohort = GrowingCohort(1, loci=40, mess=0, crowded=False)
    small, large = (cost_of_one_more(cohort, samples, monkeypatch) for samples in (60, 480))
    rows_read, bytes_written, records = (more / less for less, more in zip(small, large, strict=True))
    assert records > 7 and rows_read < 3 and bytes_written < 2


def test_a_run_that_changes_no_cluster_adds_no_history():
    cohort = GrowingCohort(2, loci=6)
    files = [cohort.sample(f"s{number}") for number in range(4)]
    remembered = "('ledger', 'formations', 'member_history', 'accession_history')"
    query = f"select content, sum(rows) from svdb.files where content in {remembered} group by all order by all"
    with svdb.Database("db", reference=cohort.reference) as db:
        db.dedup(files)
        before = db.sql(query).rows()
        for sparse in (False, True, True):
            db.dedup(sparse=sparse)
        assert db.sql(query).rows() == before and len(before) >= 3
