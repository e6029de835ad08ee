"""The recipes of docs/development.md, followed in a copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from textwrap import dedent, indent

import pytest
from helpers import ROOT, bed, rows, write

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def _copy_of_the_package():
    shutil.copytree(ROOT / "svdb", "svdb")
    shutil.copytree(ROOT / "sql", "svdb/sql")


def code_under(heading):
    section = (ROOT / "docs/development.md").read_text().partition(f"### {heading}\n")[2].partition("\n### ")[0]
    return [dedent(code) for code in re.findall(r"(?s)```python\n(.*?) *```", section)]


def edit(name, old, new):
    text = Path("svdb", name).read_text()
    assert text.count(old) == 1
    Path("svdb", name).write_text(text.replace(old, new))


def changed_svdb(command):
    words = [sys.executable, "-m", "svdb", *command.split(), "--json"]
    run = subprocess.run(words, env=os.environ | {"PYTHONPATH": os.getcwd()}, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


def test_an_option():
    field, use = code_under("An option")
    edit("options.py", "    max_k: Annotated", f"{indent(field, '    ')}    max_k: Annotated")
    edit("matching/criteria/positional.py", "return Hit(length=100)\n", use)
    bed("a.bed", ("chr1", 1000, 1500), ("chr1", 1000, 1700))
    assert changed_svdb("dedup a.bed --no-reference --criterion clever")["clusters"] == 2
    job = 'db = "db"\nno_reference = true\n[[source]]\nfiles = "a.bed"\n[dedup]\ncriterion = "clever"\nhit_length = 200'
    assert changed_svdb(f"curate {write('job.toml', job)}")["clusters"] == 1
    assert changed_svdb("dedup a.bed --no-reference --criterion clever --hit-length 200")["clusters"] == 1
    assert '"hit_length": 200' in rows("select parameters from runs order by run_id desc")[0][0]


def test_a_criterion():
    (criterion,) = code_under("A criterion")
    edit("matching/criteria/positional.py", "class RelaxedCriterion", f"{criterion}\n\nclass RelaxedCriterion")
    edit("matching/criteria/__init__.py", "    StrictCriterion,\n)", "    StrictCriterion,\n    WideCriterion,\n)")
    edit("matching/criteria/__init__.py", '    "clever":', '    "wide": WideCriterion,\n    "clever":')
    edit("options.py", '"clever", "adaptive"]', '"clever", "adaptive", "wide"]')
    bed("a.bed", ("chr1", 1000, 1500), ("chr1", 1800, 2500), ("chr1", 9000, 9500))
    assert changed_svdb("dedup a.bed --no-reference --criterion wide")["clusters"] == 2
    assert changed_svdb("explain chr1:1000-1500 chr1:1800-2500 --no-reference --criterion wide")["similar"]


def test_a_reader():
    (module,) = code_under("A reader")
    write("svdb/formats/tables/my_caller.py", module)
    edit("formats/detect.py", "    nanomonsv,\n", "    my_caller,\n    nanomonsv,\n")
    edit("formats/detect.py", "    bed.FORMAT,\n)", "    my_caller.FORMAT,\n    bed.FORMAT,\n)")
    write("calls.csv", "change,locus_chr,first_base,last_base\ngain,chr1,1001,1500\n")
    assert changed_svdb("ingest calls.csv --no-reference --db db")["callsets"][0]["format"] == "my_caller"
    assert rows("select start, stop, svtype from variants") == [(1000, 1500, "DUP")]
