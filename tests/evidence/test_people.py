"""People, cohorts, coverage, ploidy and callers: the cases that went wrong in a laboratory's database."""

from pathlib import Path

import pytest
from helpers import bed, fasta, info_of, records_of, rows, site, vcf, write

import svdb

GRCH38_X = "##contig=<ID=chrX,length=156040895>"
COUNTS = (
    "select source, occurrences, total, ac, an from frequencies where population is null order by cluster_id, source"
)


def person(name, *calls, file=None, chrom="chr1", meta=()):
    """A file of one sample. A call is a start and a genotype."""
    records = (site(start, rest=f"GT {genotype}", chrom=chrom) for start, genotype in calls)
    return vcf(file or f"{name}.vcf", *records, samples=[name], meta=meta)


@pytest.fixture
def merge(cli):
    def run(*arguments):
        run.err = cli("merge", *arguments, "--no-reference", "-o", "merged.vcf").err
        return [f"{info_of(it)['AC']}/{info_of(it)['AN']} {' '.join(it[9:])}" for it in records_of("merged.vcf")]

    return run


@pytest.fixture
def annotate(cli):
    def run(query, keys, *arguments):
        run.err = cli("annotate", vcf("query.vcf", *query), *arguments, "--db", "db", "-o", "out.vcf").err
        return [" ".join(info_of(it).get(key, ".") for key in keys.split()) for it in records_of("out.vcf")]

    return run


@pytest.fixture
def ingest(cli):
    return lambda *arguments, code=0: cli("ingest", *arguments, "--no-reference", "--db", "db", code=code).err


# Ploidy


def test_an_absent_sample_has_the_ploidy_of_its_own_calls(merge):
    tetraploids = person("T1", (1000, "0/0/1/1"), (5000, "0/0/0/1")), person("T2", (1003, "0/1/1/1"))
    assert merge(*tetraploids, "--missing-as-ref") == ["5/8 0/0/1/1 0/1/1/1", "1/8 0/0/0/1 0/0/0/0"]
    calls = {"F": (5000, "0/1"), "M1": (1000, "1"), "M2": (5000, "1")}
    files = [person(name, call, chrom="chrX") for name, call in calls.items()]
    assert merge(*files, "--missing-as-ref") == ["1/4 0/0 1 0", "2/4 0/1 0 1"]
    assert merge(*files[1:], "--missing-as-ref") == ["1/2 1 0", "1/2 0 1"]


def test_calls_that_disagree_show_no_ploidy(merge):
    mixed = person("M", (1000, "1"), (5000, "0/1"), chrom="chrX")
    assert merge(mixed, person("Z", (9000, "1/1"), chrom="chrX"), "--missing-as-ref")[1:] == [
        "1/4 0/1 0/0",
        "2/4 0/0 1/1",
    ]


def test_ecn_makes_a_diploid_genotype_one_allele(ingest, annotate, merge):
    record = site(1000, chrom="chrX", info="AC=2;AN=4;AF=0.5", rest="GT:ECN:RD_CN 0/1:1:0 0/1:1:0 0/0:2:2")
    ingest(vcf("cohort.vcf", record, samples=["m1", "m2", "f1"]))
    assert annotate([site(1000, chrom="chrX")], "MAX_FRQ_AF MAX_FRQ_HOM") == ["0.5 0"]
    assert merge("cohort.vcf") == ["2/4 0/1:1 0/1:1 0/0:."]


@pytest.mark.parametrize(
    ("length", "last_pseudoautosomal", "first_of_second"),
    [
        (155_270_560, 2_699_520, 154_931_044),
        (156_040_895, 2_781_479, 155_701_383),
        (154_259_566, 2_394_410, 153_925_835),
    ],
)
def test_the_pseudoautosomal_regions_follow_from_the_length_of_x(merge, length, last_pseudoautosomal, first_of_second):
    """POS is the base before a deletion."""
    starts = [last_pseudoautosomal - 1, last_pseudoautosomal, first_of_second - 2, first_of_second - 1]
    male = person("M", *((it, "1/1") for it in starts), chrom="chrX", meta=[f"##contig=<ID=chrX,length={length}>"])
    sheet = write("people.ped", "1 M 0 0 1 1\n")
    assert merge(male, "--sample-sheet", sheet, "-k", "0") == ["2/2 1/1", "1/1 1", "1/1 1", "2/2 1/1"]
    assert not merge.err


def test_a_female_is_in_no_denominator_on_y(cli, merge, annotate):
    files = person("F", (5000, "0/1"), chrom="chrY"), person("M", (1000, "1/1"), chrom="chrY"), person("U")
    sheet = write("people.csv", "sample,sex\nF,female\nM,male\nU,\n")
    assert merge(*files, "--sample-sheet", sheet, "--missing-as-ref", "--db", "db") == ["1/3 . 1 0/0", "0/3 . 0 0/0"]
    assert rows("select occurrences, total, an, hemizygotes from frequencies order by cluster_id") == [
        (1, 2, 3, 1),
        (0, 2, 3, 0),
    ]
    assert annotate([site(1000, chrom="chrY"), site(9000, chrom="chrY")], "OCC FRQ_N") == ["1 2", "0 2"]


def test_any_genome_by_a_file_of_ploidies(merge):
    files = person("cock", (1000, "1/1"), chrom="Z"), person("hen", (5000, "1/1"), chrom="Z")
    sheet, ploidy = bed("birds.tsv", ("sample", "sex"), ("cock", "M"), ("hen", "F")), "ploidy.bed"
    bed(ploidy, ("Z", 0, 90_000, "F", 1), ("W", 0, 9_000, "M", 0))
    assert merge(*files, "--sample-sheet", sheet, "--ploidy", ploidy, "--missing-as-ref") == ["2/3 1/1 0", "1/3 0/0 1"]
    assert "ploidy.bed, line 2" in merge.err


def test_an_unknown_assembly_is_named(merge):
    merge(person("M", (1000, "1/1"), chrom="chrX"), "--sample-sheet", write("people.ped", "1 M 0 0 1 1\n"))
    assert "haploid on all of it" in merge.err and "--ploidy" in merge.err


# Cohorts merged elsewhere


def test_a_cohort_without_reference_calls(merge, ingest, annotate):
    cohort = vcf(
        "cohort.vcf", site(1000, rest="GT 0/1 ./. ./. ./."), site(5000, rest="GT ./. 1/1 0/. ."), samples="ABCD"
    )
    assert merge(cohort, "--missing-as-ref")[0].startswith("1/2") and "--no-call-as-ref" in merge.err
    assert merge(cohort, "--no-call-as-ref") == ["1/8 0/1 0/0 0/0 0/0", "2/7 0/0 1/1 0/. 0/0"] and not merge.err

    assert "--no-call-as-ref" in ingest(cohort)
    assert annotate([site(1000)], "OCC FRQ_N MAX_FRQ") == ["1 1 1"] and "is inflated" in annotate.err
    assert "--replace" in ingest(cohort, "--no-call-as-ref", code=1)
    assert not ingest(cohort, "--no-call-as-ref", "--replace")
    assert annotate([site(1000), site(5000)], "OCC FRQ_N") == ["1 4", "1 3"] and not annotate.err


def test_one_reference_call_is_enough_to_be_silent(ingest):
    assert not ingest(vcf("a.vcf", site(1000, rest="GT 0/1 ./."), site(5000, rest="GT 0/0 1/1"), samples="AB"))
    assert not ingest(vcf("b.vcf", site(1000, rest="GT 1 ."), site(5000, rest="GT 0 1"), samples="CD"))


# Cohorts


def laboratory():
    trio = vcf("cases/family1.vcf", site(8000, rest="GT 0/1 0/0 0/0"), samples=["KID", "DAD", "MUM"])
    return [trio, *(person(f"S{number}", (1000, "0/1"), file=f"cases/S{number}.vcf") for number in range(17))]


def test_a_job_makes_its_files_one_cohort(cli, annotate):
    laboratory()
    job = 'db = "db"\nno_reference = true\n[[source]]\nfiles = "cases/*.vcf"\n'
    svdb.curate(write("job.toml", job))
    assert annotate([site(8000)], "MAX_FRQ MAX_FRQ_SOURCE") == ["0.333333 family1"]
    first_ids = "select callset, min(variant_id) from variants group by all order by all"
    as_read = rows(first_ids)

    assert len(svdb.curate(write("job.toml", job + 'cohort = "lab"\n[dedup]\nprefer = "lab"\n')).changed) == 18
    assert annotate([site(8000)], "MAX_FRQ MAX_FRQ_SOURCE", "--max-frq", "0.1") == ["0.05 lab"]
    assert rows(COUNTS) == [("lab", 17, 20, 17, 40), ("lab", 1, 20, 1, 40)]
    assert rows(first_ids) == as_read
    assert svdb.curate("job.toml").up_to_date


def test_init_puts_the_genotyped_files_in_one_cohort(cli):
    files = [
        *laboratory()[:2],
        person("SAMPLE", (1000, "1/1"), file="anon.vcf"),
        bed("known.bed", ("chr1", 1000, 2000)),
    ]
    cli("init", *files, "--no-reference", "--db", "db", "--sample-sheet", write("people.ped", "f KID DAD MUM 1 2\n"))
    cli("curate", "job.toml")
    cohorts = {"S0": "in-house", "anon": "in-house", "family1": "in-house", "known": None}
    assert dict(rows("select name, cohort from callsets")) == cohorts
    assert rows("select sample, father, sex, affected from people") == [("KID", "DAD", "male", True)]


def test_a_cohort_or_a_pattern_names_call_sets(cli, ingest, annotate):
    ingest(person("a1", (1000, "0/1")), person("a2", (1040, "0/1")), "--cohort", "north")
    ingest(person("b1", (1000, "1/1")))
    assert annotate([site(1000)], "OCC FRQ_N", "north", "-k", "north=0", "-k", "query=0") == ["1 2"]
    assert annotate([site(1000)], "OCC FRQ_N", "?1") == ["2 2"]
    found = cli("dedup", "north", "b*", "--db", "db", "--prefer", "north", "-k", "a*=50", "-k", "a2=60", "--json").json
    assert {it["name"]: it["k"] for it in found["callsets"]} == {"a1": 50, "a2": 60, "b1": 25}
    assert rows("select callset from variants join members using (variant_id) where is_representative") == [("a1",)]
    assert len(cli("compare", "b1", "north", "--db", "db", "--json").json["results"]) == 2
    assert "one call set" in cli("compare", "north", "b1", "--db", "db", code=2).err
    cli("export", "north", "--db", "db", "-o", "north.vcf")
    assert len(records_of("north.vcf")) == 2
    assert "Its cohorts are north" in cli("remove", "south", "--db", "db", code=1).err
    assert "a1, a2" in cli("remove", "north", "--db", "db").err and rows("select name from callsets") == [("b1",)]


def test_a_cohort_stays_with_a_replaced_file_and_has_a_name_of_its_own(ingest):
    ingest(person("a", (1000, "0/1")), "--cohort", "lab", "--covers-type", "DEL")
    ingest(person("a", (2000, "0/1")), "--replace")
    assert rows("select cohort, covers is null from callsets join svdb.callsets using (name)") == [("lab", False)]
    assert "name of a cohort" in ingest(person("lab", (1000, "0/1")), code=2)
    ingest("a.vcf", "--afresh")
    assert rows("select cohort, covers is null from callsets join svdb.callsets using (name)") == [(None, True)]


# What a source could see


def test_a_source_of_counts_has_not_looked_where_it_has_no_record(ingest, annotate):
    insertion = "chr2 500 . N <INS> . PASS SVLEN=300"
    files = [vcf(f"{name}.vcf", f"{insertion} GT 0/1", samples=[name]) for name in "AB"]
    arrays = bed(
        "arrays.bed", ["chrom", "start", "end", "type", "AC", "AN"], ("chr1", 10_000, 30_000, "DEL", 20, 20_000)
    )
    ingest(*files, arrays)
    query = [site(500), "chr1 900 . N <INS> . PASS SVLEN=300", site(100, chrom="chr2"), insertion]
    assert annotate(query, "FRQ FRQ_N") == ["0 20002", "0 2", "0 2", "1 2"]
    assert annotate(query, "FRQ FRQ_N", "arrays") == ["0 20000", ". .", ". .", ". ."]
    ingest(arrays, "--covers", "chr1 chr2")
    assert annotate(query, "FRQ_N", "arrays") == ["20000", ".", "20000", "."]


def test_exomes_do_not_dilute_genomes(cli, ingest, annotate, merge):
    targets = bed("targets.bed", ("chr1", 1500, 1600))
    ingest(person("G1", (1000, "0/1"), (5000, "0/1")), person("G2"), "--cohort", "lab")
    exomes = person("E1", (1000, "0/1"), (5000, "1/1"), (9000, "0/1")), person("E2")
    assert "E1: 2 records lie outside" in ingest(*exomes, "--cohort", "lab", "--covers", targets)
    Path(targets).unlink()
    assert annotate(map(site, (1000, 5000, 9000, 20_000)), "OCC FRQ FRQ_N") == ["2 0.5 4", "1 0.5 2", ". . 2", "0 0 2"]
    assert merge("--db", "db", "--missing-as-ref")[1] == "3/6 1/1 ./. 0/1 0/0"
    assert rows("select occurrences, total, frequency from frequencies order by cluster_id") == [
        (2, 4, 0.5),
        (1, 2, 0.5),
        (0, 2, None),
    ]
    assert "are cleared" in ingest("E2.vcf", "--covers-type", "INS") and not rows("from clusters")


# Callers


def test_callers_of_one_person_are_shown_and_vote(merge):
    files = [
        person("P", (1000, it), file=f"P.{name}.vcf") for name, it in zip("abc", ("1/1", "0/1", "0|1"), strict=True)
    ]
    assert merge(*files) == ["2/2 1/1"]
    assert merge(*files, "--genotype", "majority") == ["1/2 0/1"]
    assert merge(*files[:2], "--genotype", "majority") == ["2/2 1/1"]
    assert merge(*files, person("Q", (5000, "0/1")), "--callers") == [
        "2/2 1/1:3:P.a,P.b,P.c:1/1,0/1,0|1:1 ./.:.:.:.:.",
        "1/2 ./.:.:.:.:. 0/1:1:Q:0/1:0",
    ]
    assert records_of("merged.vcf")[0][8] == "GT:NCALLERS:CALLERS:CALLER_GT:DISAGREE"


def test_min_callers_counts_within_a_person(cli, merge):
    calls = {"KID.manta": [1000, 5000], "KID.delly": [5000], "MUM.manta": [1000], "MUM.delly": [8000]}
    files = [person(name, *((it, "0/1") for it in starts)) for name, starts in calls.items()]
    assert len(merge(*files, "--min-support", "2")) == 2
    assert merge(*files, "--min-callers", "2") == [] and "--sample-sheet" in merge.err
    sheet = bed("people.tsv", ("sample", "person"), *((name, name[:3]) for name in calls))
    arguments = [*files, "--min-callers", "2", "--sample-sheet", sheet]
    assert merge(*arguments, "--db", "db") == ["1/2 0/1 ./."]
    assert "FORMAT\tKID\tMUM\n" in Path("merged.vcf").read_text()
    assert cli("merge", *arguments, "--no-reference", "--json").json["written"] == 1
    cli("export", "--clusters", "--db", "db", "-o", "again.vcf")
    assert [it[9:] for it in records_of("again.vcf")] == [["0/1", "./."]]


def test_two_samples_of_one_person_in_one_file_are_not_two_haplotypes(merge):
    both = vcf("both.vcf", site(1000, rest="GT 0|1 1|0"), samples=["blood", "saliva"])
    assert merge(both, "--sample-sheet", write("s.csv", "sample,person\nblood,P\nsaliva,P\n")) == ["1/2 0|1"]


# The sheet


def test_the_sheet_serves_as_the_panel(cli, ingest, annotate):
    sheet = write("s.csv", "sample,person,population\na1,A,north\na2,A,\nb,B,south\nlater,L,west\n")
    warned = ingest(*(person(name, (1000, "0/1")) for name in ("a1", "a2", "c")), person("b"), "--sample-sheet", sheet)
    assert "lacks 1 sample" in warned and "s.csv, line 5" in warned
    assert annotate([site(1000)], "OCC FRQ_N OCC_north FRQ_north FRQ_south") == ["2 3 1 1 0"]
    cli("enrich", "--db", "db")
    assert rows("select population, carriers, samples from cluster_populations") == [("north", 1, 1)]
    assert "enrich again" in ingest("c.vcf", "--sample-sheet", write("s.csv", "sample,population\nc,south\n"))
    assert rows("select occurrences, total from frequencies where population = 'south'") == [(1, 2)]


def test_a_job_follows_its_sheet(cli):
    fasta()
    person("a", (1000, "0/1")), person("b", (1000, "0/1"))
    job = 'db = "db"\nreference = "ref.fa"\n{}[[source]]\nfiles = "?.vcf"\n'
    write("job.toml", job.format('sample_sheet = "s.csv"\n'))
    for sheet, expected in (("a,A,f\nb,B,f", (2, 1)), ("a,A,\nb,A,", (1, 1))):
        write("s.csv", f"sample,person,family\n{sheet}\n")
        assert not svdb.curate("job.toml").up_to_date
        assert rows("select occurrences, families from frequencies") == [expected]
    svdb.curate(write("job.toml", job.format("")))
    assert rows("select occurrences, families from frequencies") == [(2, 2)] and not rows("from people")
