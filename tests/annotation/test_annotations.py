"""The frequencies that annotate and SQL give, for each kind of source."""

import shutil
from pathlib import Path

import pytest
from helpers import FIXTURES, bed, deletion, info_of, records_of, site, vcf, write

import svdb


@pytest.fixture
def annotate(cli):
    """Stores some files, and gives the values of some keys for each record of a query."""

    def run(files, query, keys, *options, reading=()):
        shutil.rmtree("db", ignore_errors=True)
        run.said = cli("ingest", *files, "--no-reference", "--db", "db", *reading)
        query = query if isinstance(query, str) else vcf("q.vcf", *query)
        run.warned = cli("annotate", query, "--db", "db", "-o", "out.vcf", *options).err
        return [" ".join(info_of(record).get(key, "-") for key in keys.split()) for record in records_of("out.vcf")]

    return run


def test_carriers_without_a_genotype(annotate):
    records = [
        site(5000, "<DUP>", "GT:CN ./.:3 ./.:4 ./.:3 0/0:2"),
        site(12000, "<DEL>", "GT 0/1 0/0 ./. 0/."),
        site(15000, "<DEL>", "PR 5,9 5,9 5,9 9,0"),
        site(18000, "<DEL>", "GT 0/0 0/0 0/0 ./."),
        site(21000, "<DEL>", "GT 0/0 0/0 0/0 0"),
        site(24000, "<DEL>", "CN 0 1 2 3"),
        site(27000, "<CNV>", "GT:CN:ECN .:1:1 .:1:2 .:5:2 .:0:0"),
    ]
    assert annotate([vcf("c.vcf", *records, samples="ABCD")], "c.vcf", "OCC FRQ FRQ_N MAX_FRQ_AF MAX_FRQ_HOM") == [
        "3 0.75 4 . .",
        "1 0.5 2 0.2 0",
        ". . 0 . .",
        ". . 3 . .",
        "0 0 4 0 0",
        "2 0.5 4 0.375 1",
        "2 0.666667 3 . .",
    ]


def test_a_copy_number_decides_on_a_sex_chromosome_only_if_the_sex_would_not(annotate):
    records = [site(1000, alt, "GT:CN ./.:0 ./.:1 ./.:2 ./.:3", chrom="chrX") for alt in ("<DEL>", "<DUP>")]
    annotate([vcf("c.vcf", *records, samples="ABCD")], "c.vcf", "")
    with svdb.Database("db") as db:
        rows = db.sql("select svtype, sample, state from variants join calls using (variant_id) order by all").rows()
    assert rows == [("DEL", "A", "carrier"), ("DEL", "B", "unknown"), ("DUP", "C", "unknown"), ("DUP", "D", "carrier")]


def test_stated_counts_and_the_largest_frequency(annotate):
    vcf(
        "g.vcf",
        site(1000, info="AC=50;AN=1000;AF=0.05;N_HOMALT=4"),
        site(5000, info="AF=0.3"),
        site(8000, info="AC=700;AN=1000"),
        site(8010, info="AC=600;AN=1000"),
        site(11000, info="SC=3;SN=464277;SF=6.46e-06"),
        site(13000, "<CNV>", info="AC=0;AN=0;CN_NONREF_COUNT=710;CN_NUMBER=1000"),
        site(17000, info="AC=0;AN=1000"),
    )
    vcf("house.vcf", site(15000, rest="GT 0/1 1/1"), samples=["H1", "H2"])
    query = [*map(site, (1000, 5000, 8005, 11000)), site(13000, "<CNV>"), *map(site, (15000, 17000, 19000))]
    keys = "OCC FRQ MAX_FRQ MAX_FRQ_N MAX_FRQ_AF MAX_FRQ_HOM MAX_FRQ_SOURCE"
    assert annotate(["g.vcf", "house.vcf"], query, keys, "g")[:5] == [
        "50 0.05 0.05 1000 0.05 4 g",
        ". 0.3 0.3 . 0.3 . g",
        "700 0.7 0.7 1000 0.7 . g",
        "3 6.46166e-06 6.46166e-06 464277 . . g",
        "710 0.71 0.71 1000 . . g",
    ]
    assert annotate(["g.vcf", "house.vcf"], query, keys)[5:] == [
        "2 4.30775e-06 1 2 0.75 1 house",
        *["0 0 0 . 0 0 ."] * 2,
    ]


def test_max_frq_keeps_the_rare_and_the_unknown(annotate):
    vcf("g.vcf", site(1000, info="AC=50;AN=1000"), site(3000, info="AC=10;AN=1000"))
    bed("bare.bed", ("chr1", 5000, 6000))
    query = [*map(site, (1000, 3000, 5000, 7000)), site(1000, "<DEL>,<DUP>"), "chr1 9000 . A C . . ."]
    # g.vcf has no duplication, so it says nothing of one.
    assert annotate(["g.vcf", "bare.bed"], query, "MAX_FRQ", "--max-frq", 0.01) == ["0.01", ".", "0", "0.05,.", "-"]
    assert "give no frequencies: bare" in annotate.said.out and "named carriers are in bare" in annotate.warned
    assert annotate(["bare.bed"], query[2:4], "FRQ") == [".", "."]


@pytest.mark.slow
def test_keys_are_replaced_with_a_warning_or_stand_side_by_side(annotate):
    vcf("g.vcf", site(1000, info="AC=50;AN=1000")), vcf("h.vcf", site(9000, rest="GT 0/1"), samples=["H"])
    annotate(["g.vcf"], [site(1000)], "")
    shutil.move("out.vcf", "once.vcf")
    assert annotate(["h.vcf"], "once.vcf", "FRQ home_FRQ home_MAX_FRQ", "--prefix", "home_") == ["0.05 0 0"]
    assert "--prefix" not in annotate.warned
    assert annotate(["h.vcf"], "once.vcf", "FRQ MATCH_IDS") == ["0 -"] and "give --prefix" in annotate.warned


def test_dbvar_names_carriers_and_has_many_studies(annotate):
    infos = ["SAMPLE=S1", "SAMPLE=S2", "AC=10;AN=100", "AC=2000;AN=20000", "AC=90;AN=100", "AC=2;AN=20000"]
    vcf(
        "dbvar.vcf",
        *(site(start, info=info) for start, info in zip((1000, 1000, 5000, 5000, 8000, 8000), infos, strict=True)),
    )
    found = annotate(["dbvar.vcf"], map(site, (1000, 5000, 8000)), "OCC FRQ FRQ_N MAX_FRQ")
    assert found == ["2 . 0 .", "2010 0.1 20100 0.1", "92 0.00457711 20100 0.9"]


def test_the_states_of_a_multiallelic_cnv(annotate, cli):
    vcf(
        "m.vcf",
        site(
            46000,
            "<CN=0>,<CN=1>,<CN=2>,<CN=3>",
            info="SVTYPE=MCNV;AN=1000;AC=0,10,975,15;AFR_AN=100;AFR_AC=0,1,97,2",
            name="m1",
        ),
    )
    query = [site(46000, "<CNV>"), site(46000, "<CN=3>", info="SVTYPE=MCNV")]
    assert annotate(["m.vcf"], query, "OCC FRQ FRQ_AFR MATCH_IDS") == ["25 0.025 0.03 m1", "15 0.015 0.02 m1"]
    cli("dedup", "--db", "db", "-o", "out.vcf")
    assert [info_of(record)["AC"] for record in records_of("out.vcf")] == ["0", "10", "975", "15"]


def test_tables_of_dgv_and_decipher(annotate):
    bed(
        "dgv.txt",
        (
            "variantaccession",
            "chr",
            "start",
            "end",
            "variantsubtype",
            "reference",
            "samplesize",
            "observedgains",
            "observedlosses",
            "samples",
        ),
        ("a", 1, 1001, 2000, "loss", "Big", 1000, 0, 50, "x,y"),
        ("b", 1, 1003, 2000, "loss", "Small", 10, 0, 5, ""),
        ("c", 1, 5001, 6000, "gain+loss", "Small", 10, 2, 1, ""),
        *(("s", 1, 8001 + number, 9000, "loss", "Small", 10, 0, 1, f"p{number}") for number in range(4)),
    )
    query = [site(1000), site(5000, "<CNV>"), site(8000)]
    found = annotate(["dgv.txt"], query, "OCC FRQ_N MAX_FRQ MAX_FRQ_SOURCE")
    assert found == ["55 1010 0.5 Small", "3 10 0.3 Small", "4 10 0.4 Small"]
    header = "#population_cnv_id chr start end deletion_observations duplication_observations observations type"
    header += " sample_size study"
    bed(
        "decipher.txt",
        header.split(),
        (1, 1, 1001, 2000, 3, 0, 3, -1, 40, "S"),
        (2, 1, 5001, 6000, 3, 5, 8, 0, 40, "S"),
    )
    assert annotate(["decipher.txt"], query, "FRQ", "-k", 0) == ["0.075", "0.2", "0"]


def test_the_user_names_other_keys(annotate, cli):
    bed("own.tsv", ("chrom", "start", "end", "seen in", "cohort"), ("chr1", 1000, 2000, 3, 12))
    keys = ["--count-key", "carriers=seen in", "--count-key", "people=cohort"]
    assert annotate(["own.tsv"], [site(1000)], "OCC FRQ", reading=keys) == ["3 0.25"]
    assert "needs both" in cli("ingest", "own.tsv", "--db", "db", *keys[:2], code=2).err
    assert "seen_out" in cli("ingest", "own.tsv", "--db", "db", "--replace", "--count-key", "af=seen out", code=1).err


@pytest.mark.parametrize("panel", [[], ["--panel", "panel.tsv"]])
def test_a_sources_own_populations(annotate, panel):
    vcf("two.vcf", site(1000, info="AC=30;AN=2000;AFR_AC=25;AFR_AN=500;MALE_AC=1;MALE_AN=9;POPMAX_AF=0.05"))
    vcf("four.vcf", site(1000, info="AC=5;AN=2000;AC_afr=5;AN_afr=500"), site(5000, info="AC=5;AN=2000"))
    bed("panel.tsv", ("NA19240", "AFR"), ("NA12878", "EUR"))
    found = annotate(
        ["two.vcf", "four.vcf"], map(site, (1000, 5000, 9000)), "OCC_AFR FRQ_AFR FRQ_afr FRQ_MALE FRQ_POPMAX", *panel
    )
    assert found == ["30 0.03 - - -", ". . - - -", "0 0 - - -"]


@pytest.mark.parametrize("names", [("N", "S"), ("north", "NORTH"), ("北京", "上海"), ("a b", "a_b"), ("é1", "è1")])
def test_any_population_names_give_distinct_keys(annotate, names):
    vcf("c.vcf", site(1000, rest="GT 0/1 0/0"), samples=["S1", "S2"])
    annotate(["c.vcf"], "c.vcf", "", "--panel", bed("panel.tsv", *zip(("S1", "S2"), names, strict=True)))
    items = [item.split("=") for item in records_of("out.vcf")[0][7].split(";")]
    assert len(dict(items)) == len(items) and dict(items)["FRQ_N"] == "2"
    assert sorted(value for key, value in items if key.startswith("FRQ_") and key != "FRQ_N") == ["0", "1"]
    assert ("letter case" in annotate.warned) == (names[0] == "north")


def patients():
    calls = {"p1": [(1000, "0/1")], "p2": [(1000, "1/1"), (5000, "0/1")], "p3": [(8000, "0/1")]}
    return [
        vcf(f"{name}.vcf", *(site(start, rest=f"GT {genotype}") for start, genotype in own), samples=["SAMPLE"])
        for name, own in calls.items()
    ]


@pytest.mark.slow
def test_files_whose_samples_share_a_placeholder(annotate, cli):
    files = patients()
    annotate(files, "p1.vcf", "")
    assert "--samples-by-file" in annotate.said.err and "--samples-by-file" in annotate.warned
    found = annotate(files, "p1.vcf", "OCC FRQ FRQ_N MAX_FRQ MAX_FRQ_AF", reading=["--samples-by-file"])
    assert found == ["2 0.666667 3 0.666667 0.5"] and not annotate.warned
    assert "--samples-by-file" in cli("merge", *files, "--no-reference", "-o", "m.vcf").err
    cli("merge", *files, "--no-reference", "-o", "m.vcf", "--samples-by-file")
    assert records_of("m.vcf")[0][9:] == ["0/1", "1/1", "./."] and "FORMAT\tp1\tp2\tp3\n" in Path("m.vcf").read_text()


@pytest.mark.slow
def test_samples_are_renamed_in_a_job_and_read_again_when_the_table_changes(cli):
    def samples():
        cli("curate", "job.toml")
        with svdb.Database("db") as db:
            return db.sql("select distinct sample from carriers order by all").to_series().to_list()

    patients(), bed("named.bed", ("chrom", "start", "end", "sample"), ("chr1", 5, 90, "old"))
    source = 'files = ["p*.vcf", "named.bed"]\nsamples_by_file = true\nrename_samples = "names.tsv"\n'
    write("job.toml", f'db = "db"\nno_reference = true\n[[source]]\n{source}')
    bed("names.tsv", ("old", "new"), ("p2", "SAMPLE", "Second"))
    assert samples() == ["Second", "new", "p1", "p3"]
    bed("names.tsv", ("p3", "SAMPLE", "p1"))
    assert samples() == ["old", "p1", "p2"]
    bed("names.tsv", ("a", "b"), ("a", "c"))
    assert "names.tsv, line 2: a gets two names" in cli("curate", "job.toml", code=1).err


@pytest.mark.slow
def test_a_merged_file_and_its_sites_give_the_frequency_of_its_sources(annotate, cli):
    cli("merge", *patients(), "--no-reference", "--samples-by-file", "-o", "m.vcf")
    write("s.vcf", "".join("\t".join(line.split("\t")[:8]) + "\n" for line in Path("m.vcf").read_text().splitlines()))
    assert annotate(["m.vcf"], [site(5000)], "FRQ MAX_FRQ_AF") == ["0.333333 0.166667"]
    assert annotate(["s.vcf"], [site(5000)], "FRQ") == ["0.166667"]
    vcf("survivor.vcf", site(1000, rest="GT ./. 0/1 ./. ./.", info="SUPP_VEC=0110"), samples="ABCD")
    assert annotate(["survivor.vcf"], [site(1000)], "OCC FRQ_N") == ["1 3"]


def test_matching_accessions(annotate, cli):
    annotate(patients(), [site(5000)], "")
    cli("dedup", "--db", "db"), cli("annotate", "q.vcf", "--db", "db", "-o", "out.vcf")
    assert info_of(records_of("out.vcf")[0])["MATCH_ACCESSIONS"] == "SVDB000000002"


@pytest.mark.slow
def test_a_format_1_database_gets_frequencies_without_its_sources(sources):
    query = """select start, stop, source, population, unit, occurrences, total, frequency, ac, an
        from frequencies join clusters using (cluster_id) where source != 'extra' and population is null order by all"""
    shutil.copytree(FIXTURES / "format1.svdb", "db")
    with svdb.Database(reference="ref.fa") as fresh:
        fresh.dedup(sources, k=0)
        expected = fresh.sql(query)
    for name in sources:
        Path(name).unlink()
    with svdb.Database("db") as db:
        assert db.sql(query).equals(expected) and set(expected["unit"]) == {"samples", "people", None}
        assert db.repair().ok and db.sql(query).equals(expected) and db.check().ok
        assert db.annotate(vcf("q.vcf", deletion(605, 678)), "out.vcf").matched == 1


@pytest.mark.parametrize("rare", ["a", "z"])
@pytest.mark.parametrize("with_sample", [False, True])
def test_a_merge_keeps_the_commonest_counts(annotate, cli, rare, with_sample):
    files = [vcf(f"{rare}.vcf", site(5000, info="AC=0;AN=100")), vcf("m.vcf", site(5000, info="AC=300;AN=1000"))]
    files += [vcf("one.vcf", site(5000, rest="GT 0/0"), samples="A")] * with_sample
    cli("merge", *files, "--no-reference", "-o", "merged.vcf")
    assert annotate(["merged.vcf"], [site(5000)], "MAX_FRQ") == ["0.3"]


def test_counts_of_more_people_than_the_columns(annotate):
    records = site(5000, rest="GT 0/0", info="AC=600;AN=1000"), site(9000, rest="GT 0/0", info="AC=0;AN=2")
    assert annotate([vcf("c.vcf", *records, samples="A")], "c.vcf", "MAX_FRQ") == ["0.6", "0"]


@pytest.mark.parametrize("form", ["vcf", "parquet", "tsv", "bed"])
def test_absent_samples_count_in_every_format(annotate, cli, form):
    files = [vcf(f"{name}.vcf", site(5000 * n, rest="GT 0/1"), samples=name) for n, name in enumerate("ABCD", 1)]
    cli("merge", *files, "--no-reference", "-o", f"merged.{form}")
    assert annotate([f"merged.{form}"], [site(5000)], "MAX_FRQ_AF") == ["0.125"]


def test_what_ingest_left_out_has_no_frequency(annotate):
    calls = vcf("c.vcf", site(5000, rest="GT 0/1"), site(9000, "<DUP>", "GT 0/1"), samples="A")
    query = [site(5000), site(9000, "<DUP>"), site(12000)]
    assert annotate([calls], query, "FRQ", reading=["--type", "DEL"]) == ["1", ".", "0"]
    assert annotate([calls], query, "FRQ", reading=["--regions", bed("r.bed", ("chr1", 0, 7000))]) == ["1", ".", "."]


def test_half_a_call_from_a_copy_number_stays_uncounted_after_a_merge(annotate, cli):
    calls = vcf("c.vcf", site(5000, "<DUP>", "GT:CN .:4 .:3 .:2"), samples="ABC")
    cli("merge", calls, "--no-reference", "-o", "merged.vcf")
    assert annotate(["merged.vcf"], calls, "OCC MAX_FRQ_AF") == annotate([calls], calls, "OCC MAX_FRQ_AF") == ["2 ."]


def test_warnings_of_people_who_would_be_miscounted(cli):
    calls = vcf("c.vcf", site(5000, rest="GT 0/1 0/0"), site(5005, rest="GT 0/0 1/1"), samples=["NORMAL", "TUMOR"])
    run = ["--no-reference", "-o", "out.vcf"]
    assert "In 1 cluster, a sample carries only another record" in cli("dedup", calls, *run).err
    assert "sample named TUMOR" in cli("merge", calls, shutil.copy(calls, "d.vcf"), *run).err
    assert "renamed by TUMRO" in cli("merge", calls, *run, "--rename-samples", write("n.tsv", "TUMRO\tT\n")).err
    assert "no record has FOO" in cli("merge", calls, *run, "--count-key", "af=FOO", "--db", "db").err
    assert "act when a file is read" in cli("merge", "--db", "db", "--samples-by-file").err
