"""The package's layers and the fixtures stay in step with the code."""

import ast
import gzip
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import FIXTURES, ROOT

import svdb


@pytest.mark.slow
def test_imports_run_down_the_documented_layers():
    rows = re.findall(r"^\| (`svdb/.*?) \|", (ROOT / "docs/development.md").read_text(), re.MULTILINE)
    level = {name: number for number, row in enumerate(rows) for name in re.findall(r"(\w+)(?:/|\.py)`", row)}
    level |= dict.fromkeys(svdb.__all__, level["database"])
    upward = set()
    for path in (ROOT / "svdb").rglob("*.py"):
        own = path.relative_to(ROOT / "svdb").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())) if not own.startswith("__") else ():
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = (f"{getattr(node, 'module', '')}.{it.name}".strip(".").split(".") for it in node.names)
                upward |= {(path.name, it[1]) for it in names if it[0] == "svdb" and level[it[1]] < level[own]}
    assert len(level) > 15 and not upward


def test_a_job_starts_without_what_only_some_jobs_need():
    slow = {"scipy.stats", "matplotlib", "numba"}
    code = f"import sys, svdb.commands.curate, svdb.commands.enrich; print(*sorted({slow} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout == b"\n"


def test_the_cli_starts_without_the_heavy_imports():
    code = "import sys, svdb.cli; print(*sorted({'duckdb', 'numpy', 'polars', 'pyarrow', 'pysam'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout == b"\n"


@pytest.mark.slow
def test_the_database_commands_import_nothing_of_calling(sources):
    commands = [["dedup", *sources, "-r", "ref.fa", "--db", "db", "-o", "out.vcf", "--report", "out.html"]]
    commands += [["compare", "truth", "calls", "--db", "db"], ["merge", "--db", "db", "-o", "out.vcf"]]
    code = f"import sys, svdb.cli\nassert not any(map(svdb.cli.run, {commands}))\nprint(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True, text=True).stdout.split()
    assert "svdb.commands.compare" in modules
    assert [name for name in modules if name.startswith(("svdb.calling", "numba"))] == []


def test_the_fixtures_are_what_the_script_writes():
    runpy.run_path(str(FIXTURES / "generate.py"))["write_fixtures"](Path())
    files = [path for path in Path().rglob("*") if path.is_file()]
    made = [path for path in files if path.suffix != ".bai"]  # an index depends on the compressor
    assert len(made) >= 5
    for path in made:
        unpack = gzip.decompress if path.suffix in (".gz", ".bam") else bytes
        assert unpack(path.read_bytes()) == unpack((FIXTURES / path).read_bytes())
