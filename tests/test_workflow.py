"""The Snakemake workflow, run for real on the simulated reads of the fixtures."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import FIXTURES, ROOT, info_of, records_of, write

MISSING = [tool for tool in ("snakemake", "fastp", "bwa", "samtools", "delly") if not shutil.which(tool)]
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        bool(MISSING) and not os.environ.get("SVDB_TEST_WORKFLOW"), reason=f"not installed: {', '.join(MISSING)}"
    ),
]


def snakemake(*arguments, code=0):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = [
        "snakemake",
        "-s",
        "Snakefile",
        "--cores",
        "2",
        "--configfile",
        ROOT / "workflow/example.yaml",
        *arguments,
    ]
    done = subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True, check=False)
    logs = "".join(path.read_text() for path in Path().glob("*/logs/*"))
    assert done.returncode == code, done.stdout + done.stderr + logs
    return done.stdout + done.stderr


@pytest.fixture(autouse=True)
def _checkout():
    Path("fixtures").symlink_to(FIXTURES)
    shutil.copy(ROOT / "workflow/Snakefile", "Snakefile")


def test_from_fastq_to_the_report():
    with open("Snakefile", "a") as file:  # one more caller takes one more rule
        file.write((ROOT / "docs/pipeline.md").read_text().split("```snakemake")[1].split("```")[0])
    snakemake("--config", "results=own")
    out = Path("own")
    scores = {path.parent.name: json.loads(path.read_text()) for path in out.glob("comparison/*/summary.json")}
    assert scores.keys() == {"clique", "split", "overlap", "delly", "sensitive", "merged"}
    assert all(it["TP-base"] >= 6 for it in scores.values())
    assert (scores["merged"]["TP-base"], scores["merged"]["FP"]) == (9, 0)
    assert all(int(info_of(it)["SUPP"]) >= 2 for it in records_of(out / "merged.vcf.gz"))
    assert "Comparison with the truth" in (out / "report.html").read_text()
    assert json.loads((out / "qc/tumour.fastp.json").read_text())["summary"]["after_filtering"]["total_reads"] > 3_000
    assert "properly paired" in (out / "qc/tumour.flagstat.txt").read_text()


def test_without_a_truth_set_nothing_is_compared():
    write("own.yaml", "truth: null\ncallers: [split, delly]\n")
    plan = snakemake("own.yaml", "--dry-run", "--quiet")
    assert [rule in plan for rule in ("caller_split", "write_report", "compare", "caller_clique")] == [
        True,
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("trut: x", "unknown key trut"),
        ("callers: [manta]", "no caller manta"),
        ("min_support: 5", "from 1 to"),
        ("k: 25", "Write k as"),
    ],
)
def test_a_wrong_setting_is_named(text, message):
    assert message in snakemake(write("own.yaml", text), "--dry-run", code=1)
