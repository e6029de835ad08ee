from contextlib import ExitStack
from pathlib import Path

import pytest
from helpers import site, vcf, write

import svdb
from svdb.web.server import pages_of
from svdb.web.site import Site

JOB = """db = "db"
no_reference = true
sample_sheet = "people.tsv"
decisions = "decisions.tsv"
genes = "genes.txt"
[[source]]
files = "cases/*"
cohort = "lab"
[dedup]
[annotate]
"""


@pytest.fixture
def laboratory():
    """A job of four people, of whom kid and mum are related. SVDB2 and SVDB3 are a near miss, in the gene ABC1."""
    calls = {"kid": [1000, 20_000, 40_000], "mum": [1002, 20_001], "ann": [1004, 20_150], "bob": [1000, 60_000]}
    for name, starts in calls.items():
        records = (site(start, name=f"{name}{n}", rest="GT 0/1") for n, start in enumerate(starts, 1))
        vcf(f"cases/{name}.vcf", *records, samples=[name])
    write("people.tsv", "sample\tmother\tsex\nkid\tmum\tF\nmum\t\tF\nann\t\tF\nbob\t\tM\n")
    write("genes.txt", "ABC1\tNM_1\tchr1\t+\t19000\t25000\t19100\t24900\t2\t19000,20400,\t19200,25000,\n")
    write("decisions.tsv", "action\tfirst\tsecond\treason\tauthor\tdate\n")
    svdb.curate(write("job.toml", JOB))


@pytest.fixture
def serve():
    """A client of the pages, without a socket."""
    with ExitStack() as stack:

        def client(database="db", **options):
            opened = stack.enter_context(svdb.Database(database))
            app = stack.enter_context(pages_of(opened, Site(database=Path(database), token="secret", **options)))
            return app.test_client()

        yield client
