"""What dedup selects, chooses and writes."""

from pathlib import Path

import polars as pl
import pytest
from helpers import bed, deletion, info_of, records_of, table, vcf

import svdb


def representatives(cli, *arguments):
    cli("dedup", *arguments, "--members", "members.tsv")
    return [row["id"] for row in table("members.tsv") if row["is_representative"] == "true"]


def test_the_main_job_gives_each_simulated_deletion_once(cli, sources):
    result = cli("dedup", *sources, "-r", "ref.fa", "--db", "my.svdb", "-o", "unique.vcf.gz", "--json").json
    records = records_of("unique.vcf.gz")
    assert len(records) == result["clusters"] and Path("unique.vcf.gz.tbi").exists()
    deletions = [info_of(record) for record in records if "SVTYPE=DEL" in record[7]]
    events = [{"".join(filter(str.isdigit, name)) for name in info["CLUSTER_MEMBERS"].split(",")} for info in deletions]
    assert all(len(event) == 1 for event in events) and len(set.union(*events)) == len(events) == 34
    assert sum(int(info_of(record)["CLUSTER_SIZE"]) for record in records) == result["records"] == 142
    out = cli(
        "sql", "--db", "my.svdb", "select sum(size) as n, max(support) as most from clusters", "--format", "tsv"
    ).out
    assert out == "n\tmost\n142\t5\n"


def test_overlap_misses_duplicates_in_repeats(cli, sources):
    counts = [
        cli("dedup", *sources, "-r", "ref.fa", "--type", "del", "--criterion", name, "--json").json["clusters"]
        for name in ("similarity", "overlap")
    ]
    assert counts[0] == 34 < counts[1]


def test_the_representative(cli):
    bed("a.bed", ("1", 100, 200, "a1"), ("1", 104, 204, "a2"))
    bed("b.bed", ("1", 104, 204, "b2"), ("1", 108, 208, "b3"))
    both = ("a.bed", "b.bed", "--no-reference")
    assert representatives(cli, *both) == ["a2"]
    assert representatives(cli, *both, "-k", "b=10") == ["b2"]
    assert representatives(cli, *both, "-k", "b=10", "--prefer", "a") == ["a2"]
    assert representatives(cli, "b.bed", "--no-reference") == ["b2"]


def test_a_row_of_gradually_differing_calls_is_chained(cli):
    bed("a.bed", *(("1", start, start + 500, f"d{start}") for start in (100, 120, 140)))
    assert cli("dedup", "a.bed", "--no-reference", "-o", "out.vcf", "--json").json["chained"] == 1
    (record,) = records_of("out.vcf")
    assert (
        info_of(record).items()
        >= {"CLUSTER_CHAINED": "", "CLUSTER_MEMBERS": "d100,d120,d140", "CLUSTER_SUPPORT": "1"}.items()
    )


def test_every_type_clusters_by_itself(cli):
    records = [
        "chr1 100 del N <DEL> . . END=200",
        "chr1 100 dup N <DUP> . . END=200",
        "chr1 100 dup_again N <DUP:TANDEM> . . END=200",
        "chr1 101 dup_near N <DUP> . . END=200",
        f"chr1 300 ins A A{'CG' * 15} . . .",
        f"chr1 300 ins_again a a{'cg' * 15} . . .",
        f"chr1 300 ins_other A A{'CT' * 15} . . .",
        "chr1 300 ins_long N <INS> . . SVLEN=500",
        "chr1 400 bnd N N[chr2:50[ . . .",
        "chr1 400 bnd_other N N]chr2:50] . . .",
    ]
    cli("dedup", vcf("a.vcf", *records), "--no-reference", "--members", "m.tsv")
    clusters = pl.DataFrame(table("m.tsv")).group_by("cluster_id").agg("id")["id"].to_list()
    assert sorted(names for names in clusters if len(names) > 1) == [
        ["dup", "dup_again", "dup_near"],
        ["ins", "ins_again"],
    ]
    assert len(clusters) == 7


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ([], "b c d e"),
        (["--min-length", 1], "a b c d e"),
        (["--max-length", 100], "b d e"),
        (["--type", "DUP", "--type", "INS"], "d e"),
        (["--pass-only"], "b d e"),
        (["--regions", "regions.bed"], "c e"),
        (["--where", "qual > 15 and fields['END']::int < 5000 -- a comment"], "c"),
    ],
)
@pytest.mark.parametrize("command", ["dedup", "ingest"])
def test_selection(cli, command, options, expected):
    bed("regions.bed", ("1", 1100, 2001), ("1", 8000, 9000))
    vcf(
        "a.vcf",
        "chr1 100 a N <DEL> 1 PASS END=110",
        "chr1 1000 b N <DEL> 10 PASS END=1100",
        "chr1 2000 c N <DEL> 20 LowQual END=3000",
        "chr1 5000 d N <DUP> 30 . END=5050",
        "chr1 9000 e N <INS> . PASS .",
    )
    result = cli(command, "a.vcf", "--no-reference", "--db", "db", "--json", *options).json
    query = "select id from variants" + " join members using (variant_id)" * (command == "dedup") + " order by id"
    assert cli("sql", "--db", "db", query, "--format", "tsv").out.split()[1:] == expected.split()
    assert (result["records"], result["records"] + result["skipped"]) == (len(expected.split()), 5)


def test_without_an_output_the_vcf_goes_to_standard_output(cli):
    outcome = cli("dedup", vcf("a.vcf", deletion(100, 200, "x")), "--no-reference")
    assert outcome.out.startswith("##fileformat") and outcome.out.splitlines()[-1].startswith("chr1\t100\tx")
    assert "tolerance only" in outcome.err


def test_the_lists_have_the_promised_columns(cli):
    bed("a.bed", ("1", 105, 200, "y"), ("1", 100, 200, "x"))
    cli("dedup", "a.bed", "--no-reference", "--members", "m.tsv", "--pairs", "p.tsv")
    assert (
        Path("p.tsv").read_text()
        == "chrom\tstart1\tstop1\tstart2\tstop2\tsvtype\tk_min\tmin_shift\n1\t100\t200\t105\t200\tDEL\t5\t0\n"
    )
    assert Path("m.tsv").read_text().splitlines() == [
        "callset\tid\tchrom\tstart\tstop\tsvtype\tcluster_id\tis_representative",
        "a\tx\t1\t100\t200\tDEL\t1\ttrue",
        "a\ty\t1\t105\t200\tDEL\t1\tfalse",
    ]


@pytest.mark.parametrize("output", ["o.vcf", "o.vcf.gz", "o.bed", "o.tsv.gz", "o.txt", "o.parquet"])
def test_a_file_with_only_a_header_is_valid(cli, output):
    result = cli("dedup", vcf("a.vcf", samples=["S"]), "--no-reference", "-o", output, "--db", "db", "--json").json
    assert (result["records"], result["clusters"]) == (0, 0) and Path(output).stat().st_size
    assert cli("sql", "--db", "db", "select count(*) as n from clusters, variants", "--format", "tsv").out == "n\n0\n"


def test_dgv_rows_are_written_back_as_they_came(cli, sources):
    cli("dedup", "dgv.txt", "-r", "ref.fa", "--db", "db", "-o", "unique.txt")
    given = Path("dgv.txt").read_text().splitlines()
    unique = [line.split("\t") for line in Path("unique.txt").read_text().splitlines()]
    assert 1 < len(unique) < len(given) and all("\t".join(row[:20]) in given for row in unique)
    assert unique[0][20:23] == ["cluster_id", "cluster_size", "cluster_support"]
    cli("export", "--db", "db", "-o", "all.txt")
    assert sorted(Path("all.txt").read_text().splitlines()) == sorted(given)


def test_identical_records_fold_and_a_huge_call_does_no_harm():
    bed("a.bed", *[("1", 1000, 2000)] * 5000, ("1", 1001, 2000), ("1", 5, 140_000_000))
    with svdb.Database(no_reference=True) as db:
        result = db.dedup("a.bed")
    assert (result.records, result.alleles, result.pairs, result.clusters) == (5002, 3, 1, 2)


@pytest.mark.parametrize("command", ["dedup", "merge"])
def test_accessions_are_written_for_stored_call_sets_or_on_request(cli, command):
    def written(*arguments, out="out.vcf"):
        cli(command, *arguments, "--no-reference", "-o", out, "--members", "m.tsv")
        return ["SVDB000000001" in Path(name).read_text() for name in (out, "m.tsv")]

    name = bed("a.bed", ("1", 100, 500))
    assert written(name, "--db", "db") == written("--db", "db", "--no-accessions") == [False, False]
    assert written(name, "--db", "db", "--accessions") == written("--db", "db") == [True, True]
    assert written(name, "--db", "db", "--format", "track", out="track.bed")[0]
    assert "Give --db" in cli(command, name, "--no-reference", "--accessions", code=2).err
