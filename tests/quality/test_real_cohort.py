"""A job's release of 63 real genomes, against merge, bcftools and PLINK; and faults that are planted among them."""

import gzip
import random
import shutil
import subprocess
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from helpers import write

import svdb

pytestmark = pytest.mark.slow

JOB = """db = "db"
no_reference = true
sample_sheet = "{sheet}"
[[source]]
files = "{files}"
cohort = "lab"
[merge]
criterion = "adaptive"
missing_as_ref = true
sparse = true
pass_only = true
"""
EXPORTS = '[[export]]\npath = "cohort.vcf"\ncontent = "cohort"\n[[export]]\npath = "sites.vcf"\ncontent = "sites"\n'


def run(*words):
    return subprocess.run(words, capture_output=True, text=True, check=True).stdout


@pytest.mark.skipif(not (shutil.which("plink2") and shutil.which("bcftools")), reason="needs plink2 and bcftools")
@pytest.mark.long
def test_the_release_agrees_with_merge_bcftools_and_plink(data):
    pedigree = data / "cohorts/1kg.pedigree.ped"
    svdb.curate(write("job.toml", JOB.format(sheet=pedigree, files=data / "cohorts/manta/*.vcf.gz") + EXPORTS))
    with svdb.Database("db", keep=False) as db:
        options = {"matching": svdb.Matching(criterion="adaptive"), "select": svdb.Selection(pass_only=True)}
        db.merge(output="merged.vcf", missing_as_ref=True, sparse=True, **options)
        result = db.qc()
        tests = db.sql("select cluster_qc.* from cluster_qc join clusters using (cluster_id) where svtype != 'INV'")
    everything = ["bcftools", "query", "-f", r"%CHROM %POS %ID %ALT %AC %AN %AF[ %GT]\n"]
    assert run(*everything, "cohort.vcf") == run(*everything, "merged.vcf")
    run("bcftools", "+fill-tags", "cohort.vcf", "-o", "filled.vcf", "--", "-t", "AC,AN")
    counts = ["bcftools", "query", "-f", r"%CLUSTER_ACCESSION %AC %AN\n"]
    filled = sorted(run(*counts, "filled.vcf").splitlines())
    assert filled == sorted(run(*counts, "cohort.vcf").splitlines())
    # Manta genotypes an inversion's junctions apart. A merge takes the representative's, and a frequency the higher.
    others = [sorted(run(*counts, "-e", 'SVTYPE="INV"', name).splitlines()) for name in ("sites.vcf", "cohort.vcf")]
    assert others[0] == others[1]

    run("bcftools", "annotate", "--set-id", "%INFO/CLUSTER_ACCESSION", "cohort.vcf", "-o", "named.vcf")
    plink = ["plink2", "--vcf", "named.vcf", "--allow-extra-chr", "--autosome", "--threads", "1", "--memory", "1000"]
    run(*plink, "--remove", write("children.txt", "\n".join(it["child"] for it in result.trios)), "--hardy")
    both = pl.read_csv("plink2.hardy", separator="\t").join(tests, left_on="ID", right_on="accession")
    assert both.height > 40_000 and np.allclose(both["P"], both["hwe_p"], rtol=1e-4, atol=0)
    run(*plink, "--maf", "0.05", "--pca", "2")
    theirs = pl.read_csv("plink2.eigenvec", separator="\t").sort("#IID")
    ours = np.array([it.components for it in result.people])
    agreement = [abs(np.corrcoef(ours[:, number], theirs[f"PC{number + 1}"])[0, 1]) for number in range(2)]
    print(len(filled), "records;", both.height, "tests; components agree by", agreement, result.findings)
    assert min(agreement) > 0.99 and not result.findings


@pytest.mark.long
def test_a_duplicate_a_swap_and_a_wrong_sex_are_found(data):
    """The duplicate has lost a fifth of its calls. A father and his daughter have each other's names."""
    rng = random.Random(0)
    for path in (data / "cohorts/manta").glob("*.vcf.gz"):
        own, lines = path.name.partition(".")[0], gzip.decompress(path.read_bytes()).decode().splitlines(keepends=True)
        name = {"HG00512": "HG00514", "HG00514": "HG00512"}.get(own, own)
        copies = {name: lines}
        if own == "HG00096":
            copies["AGAIN"] = [line for line in lines if line[0] == "#" or rng.random() < 0.8]
        for name, kept in copies.items():
            write(f"in/{name}.vcf", "".join(it.replace(own, name) if it[:6] == "#CHROM" else it for it in kept))
    pedigree = Path(data / "cohorts/1kg.pedigree.ped").read_text().replace("HG00171\t0\t0\t2", "HG00171\t0\t0\t1")
    svdb.curate(write("job.toml", JOB.format(sheet=write("people.ped", pedigree), files="in/*")))
    with svdb.Database("db") as db:
        findings = db.qc().findings
    print(*findings, sep="\n")
    assert {(it.kind, *it.people) for it in findings} == {
        ("duplicate", "AGAIN", "HG00096"),
        ("parent", "HG00514", "HG00513"),
        ("sex", "HG00171"),
        ("sex", "HG00512"),
        ("sex", "HG00514"),
    }
