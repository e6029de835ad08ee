"""Genotypes and frequencies of public data, against what the files state and against bcftools."""

import gzip
import re
import shutil
import subprocess
from collections import Counter
from pathlib import Path

import polars as pl
import pytest
from helpers import info_of, records_of, rows, traces, write

import svdb

pytestmark = pytest.mark.slow

COHORT = "populations/ref_panel_1kg.cleaned.gatk.chr22_chrY.vcf.gz"
ANY_LENGTH = svdb.Selection(min_length=0)


def lines_of(path):
    with gzip.open(path, "rt") as file:
        return [line.rstrip("\n").split("\t") for line in file if line.strip()]


def by_member(path):
    """Nine of the cohort's records are in it twice, under two IDs."""
    return ((name, record) for record in records_of(path) for name in info_of(record)["CLUSTER_MEMBERS"].split(","))


@pytest.mark.parametrize("name", ["gnomad_v2.1_sv", "gnomad_v4.0_sv", "gnomad_v4.0_exome_cnv"])
def test_gnomad_gets_the_frequency_that_it_states(data, name):
    path = data / f"databases/{name}.vcf.gz"
    with svdb.Database(no_reference=True) as db:
        db.ingest(path, k=0, select=ANY_LENGTH)
        db.annotate(path, "out.vcf", k=0, select=ANY_LENGTH)
    outcomes = Counter()
    for info in map(info_of, records_of("out.vcf")):
        for population, suffix in (("", ""), ("AFR_", "_AFR"), ("afr_", "_afr")):
            stated = next(
                (info[population + key] for key in ("CN_NONREF_FREQ", "SF", "AF") if population + key in info), None
            )
            for own, found in zip(stated.split(","), info[f"FRQ{suffix}"].split(","), strict=True) if stated else ():
                outcomes[found != "." and float(found) == pytest.approx(float(own), abs=1e-6)] += 1
    print(name, outcomes)
    assert outcomes[True] > 70 and not outcomes[False]


@pytest.mark.skipif(not shutil.which("bcftools"), reason="needs the plugins of bcftools")
def test_the_cohorts_counts_are_those_of_bcftools(data):
    """A male has one Y, as ECN says, though GATK-SV writes him a diploid GT. bcftools gets his calls as haploid."""
    lines = lines_of(data / COHORT)
    for line in (it for it in lines if it[0] == "chrY"):
        line[9:] = (re.sub("^[01]/([01])", r"\1", cell) if cell.endswith(":1") else "." for cell in line[9:])
    haploid = write("haploid.vcf", "".join("\t".join(line) + "\n" for line in lines))
    filled = subprocess.run(
        ["bcftools", "+fill-tags", haploid, "--", "-t", "AC,AN"], capture_output=True, text=True, check=True
    )
    records = [line.split("\t") for line in filled.stdout.splitlines() if line[0] != "#"]
    expected = {it[2]: (info_of(it).get("AC", "0"), info_of(it)["AN"]) for it in records}
    with svdb.Database(no_reference=True) as db:
        db.merge(data / COHORT, k=0, output="out.vcf")
        query = """select id, ac::varchar, an::varchar
            from frequencies join members using (cluster_id) join variants using (variant_id) where svtype != 'CNV'"""
        in_sql = {name: tuple(counts) for name, *counts in db.sql(query).rows()}
    assert {name: (info_of(it)["AC"], info_of(it)["AN"]) for name, it in by_member("out.vcf")} == expected
    assert len(expected) == 1286 and len(in_sql) == 1242 and in_sql.items() <= expected.items()


def manta_files(data):
    return sorted((data / "cohorts/manta").glob("*.vcf.gz"))


def bcftools(*arguments):
    return subprocess.run(["bcftools", *map(str, arguments)], capture_output=True, text=True, check=True).stdout


@pytest.mark.skipif(not shutil.which("bcftools"), reason="needs the plugins of bcftools")
def test_x_of_63_people_is_counted_as_by_bcftools(data):
    """bcftools gets a merge without sexes. It keeps the first allele of a male's 0/1, so it gets those as 1/1."""
    pedigree = data / "cohorts/1kg.pedigree.ped"
    people = (line.split() for line in pedigree.read_text().splitlines() if line.strip())
    sexes = {cells[1]: "F" if cells[4] == "2" else "M" for cells in people}
    on_x = {"select": svdb.Selection(regions="chrX"), "missing_as_ref": True}
    with svdb.Database(no_reference=True) as db:
        db.merge(manta_files(data), output="diploid.vcf", **on_x)
        db.merge(manta_files(data), output="sexed.vcf", reading=svdb.Reading(sample_sheet=pedigree), **on_x)
    samples = bcftools("query", "-l", "diploid.vcf").split()
    write("sexes.txt", "".join(f"{name} {sexes[name]}\n" for name in samples))
    write("ploidy.txt", "chrX 1 10000 M 1\nchrX 2781480 155701382 M 1\nchrX 156030896 156040895 M 1\n")

    def counts(path):
        return [(info_of(it).get("AC", "0"), info_of(it)["AN"]) for it in records_of(path)]

    def by_bcftools(path):
        bcftools("+fixploidy", path, "-o", "fixed.vcf", "--", "-s", "sexes.txt", "-p", "ploidy.txt")
        bcftools("+fill-tags", "fixed.vcf", "-o", "filled.vcf", "--", "-t", "AC,AN")
        return counts("filled.vcf")

    lines = [line.split("\t") for line in Path("diploid.vcf").read_text().splitlines()]
    for line in (it for it in lines if it[0] == "chrX" and 2_781_480 <= int(it[1]) <= 155_701_382):
        cells = zip(samples, line[9:], strict=True)
        line[9:] = ("1/1" if sexes[name] == "M" and cell == "0/1" else cell for name, cell in cells)
    write("hemizygous.vcf", "".join("\t".join(line) + "\n" for line in lines))
    found = counts("sexed.vcf")
    differ = sum(own != other for own, other in zip(found, by_bcftools("diploid.vcf"), strict=True))
    print(len(found), "records, of which", differ, "have a heterozygous male")
    compared = zip(records_of("sexed.vcf"), found, by_bcftools("hemizygous.vcf"), strict=True)
    # A breakend lies between two bases, and this one between the last pseudoautosomal base and the next.
    assert [record[1] for record, own, other in compared if own != other] == ["2781479"] and len(found) > 4_000


@pytest.mark.long
def test_one_of_63_people_is_erased(data):
    files, gone = manta_files(data), "HG00514"
    options = {"matching": svdb.Matching(criterion="adaptive")}
    options["reading"] = svdb.Reading(cohort="lab", sample_sheet=data / "cohorts/1kg.pedigree.ped")
    clusters = """select chrom, start, stop, svtype, size, occurrences, total, ac, an, homozygotes, families
        from clusters join frequencies using (cluster_id) where population is null order by all"""
    with svdb.Database("db", no_reference=True) as db:
        db.merge(files, **options)
        private = db.sql(
            """select any_value(start) from variants where start > 10000000 group by start
            having bool_and(callset = ?) and start not in (select stop from variants where callset != ?)""",
            [gone, gone],
        ).to_series()
        before = set(db.sql("select accession from clusters").to_series())
        result = db.erase(gone)
        after = set(db.sql("select accession from clusters").to_series())
        assert db.check().ok
    pedigree = (data / "cohorts/1kg.pedigree.ped").read_text().splitlines(keepends=True)
    others = write("others.ped", "".join(line for line in pedigree if gone not in line.split()[1:2]))
    options["reading"] = svdb.Reading(cohort="lab", sample_sheet=others)
    with svdb.Database("fresh", no_reference=True) as fresh:
        fresh.merge([path for path in files if gone not in path.name], **options)
    assert rows(clusters) == rows(clusters, "fresh") and not traces("db", gone)
    for path in Path("db").rglob("*.parquet"):
        table = pl.read_parquet(path)
        assert "start" not in table.columns or not table["start"].is_in(private.implode()).any(), path
    print(result.records, "records;", len(before), "accessions, of which", result.retired, "are retired;")
    print(len(before - after) - result.retired, "are merged, and", len(after - before), "are new")


@pytest.mark.long
def test_the_cohort_is_split_by_sample_and_merged_again(data):
    lines = lines_of(data / COHORT)
    meta, (header, *records) = [it[0] for it in lines if len(it) == 1], [it for it in lines if len(it) > 1]
    files = [
        write(f"{name}.vcf", "\n".join([*meta, *("\t".join([*it[:9], it[column]]) for it in (header, *records)), ""]))
        for column, name in enumerate(header[9:], 9)
    ]
    with svdb.Database(no_reference=True) as db:
        db.merge(files, k=0, output="out.vcf")
    order = sorted(range(9, len(header)), key=header.__getitem__)
    found = {name: [cell.split(":")[0] for cell in it[9:]] for name, it in by_member("out.vcf")}
    assert found == {it[2]: [it[column].split(":")[0] for column in order] for it in records}


def test_no_carrier_of_1000_genomes_is_lost_or_changes_copy_number(data):
    def alleles(records):
        for record in records:
            for number in re.split("[/|]", record[9].split(":")[0]):
                if number not in "0." and (alt := record[4].split(",")[int(number) - 1]):
                    yield record[0], int(record[1]), alt if alt.startswith("<CN") else "other"

    path = data / "databases/1000G_phase3_HG00096.vcf.gz"
    with svdb.Database(no_reference=True) as db:
        db.merge(path, output="out.vcf", select=ANY_LENGTH)
    before = Counter(alleles(it for it in lines_of(path) if it[0][0] != "#"))
    assert Counter(alleles(records_of("out.vcf"))) == before and before.total() == 3641
