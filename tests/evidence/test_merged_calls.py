"""The genotypes, support and IDs that merge and dedup write."""

from pathlib import Path

import pytest
from helpers import info_of, records_of, site, stored, table, vcf


@pytest.fixture
def merge(cli):
    def run(*arguments, command="merge"):
        run.warned = cli(command, *arguments, "--no-reference", "-o", "out.vcf").err
        return records_of("out.vcf")

    return run


def single(name, *records, sample=None):
    return vcf(f"{name}.vcf", *records, samples=[sample or name.upper()])


def values(records, keys):
    return [" ".join(info_of(record).get(key, "-") for key in keys.split()) for record in records]


def cells(records):
    return [" ".join(record[8:]) for record in records]


@pytest.mark.parametrize("command", ["merge", "dedup"])
def test_alleles_that_differ_in_copy_number_stay_apart(merge, command):
    records = [
        site(100, "<CNV:TR>,<CNV:TR>", "GT 1|2 0|0", "CN=3,0.5"),
        site(3000, "<CNV>,<CNV>", "GT 1/2 0/2", "CN=0,3"),
        site(6000, "<CN2>,<CN3>,<CN4>", "GT 0|3 2|2"),
        site(6002, "<DUP>", "GT 0|1 0|0"),
        site(6004, "<CN4>", "GT 0|0 0|0"),
    ]
    found = merge(vcf("a.vcf", *records, samples="AB"), command=command)
    assert sorted((record[4], info_of(record).get("CN", ""), *record[9:]) for record in found) == [
        ("<CN3>", "", "0|0", "1|1"),
        ("<CN4>", "", "0|1", "0|0"),
        ("<CNV:TR>", "0.5", "0|1", "0|0"),
        ("<CNV:TR>", "3", "1|0", "0|0"),
        ("<CNV>", "0", "1/0", "0/0"),
        ("<CNV>", "3", "0/1", "0/1"),
        ("<DUP>", "", "0|1", "0|0"),
    ]


def test_a_plain_duplication_is_scored_against_any_copy_number(cli):
    single("t", site(1000, "<CN3>", "GT 0/1"), site(5000, "<CN3>", "GT 0/1"))
    single("c", site(1000, "<DUP>", "GT 0/1"), site(5000, "<CN2>", "GT 0/1"))
    assert cli("compare", "t.vcf", "c.vcf", "--no-reference", "--json").json["results"][0]["tp"] == 1


def test_reference_calls_give_no_support_and_no_calls_do(merge):
    genotypes = {"a": ("0/1", "0/0", "0/0"), "b": ("0/0", "0/0", "0/0"), "c": ("0/0", "./.", "0")}
    files = [
        single(name, *(site(3000 * n + 1, rest=f"GT {it}") for n, it in enumerate(own)))
        for name, own in genotypes.items()
    ]
    assert values(merge(*files), "SUPP SUPP_VEC") == ["1 100", "1 001", "0 000"]
    assert [len(merge(*files, "--min-support", least)) for least in (1, 2)] == [2, 0]
    assert values(merge(*files, command="dedup"), "CLUSTER_SUPPORT") == ["1", "1", "0"]


@pytest.mark.parametrize("command", ["merge", "dedup"])
@pytest.mark.parametrize("start", [998, 1000])
def test_a_record_that_passes_represents_before_one_that_fails(merge, command, start):
    files = single("a", site(start, rest="GT 0/1").replace("PASS", "LowQual")), single("b", site(1000, rest="GT 0/1"))
    assert merge(*files, command=command)[0][6] == "PASS"
    assert merge(*files, "--prefer", "a", command=command)[0][6] == "LowQual"


def test_missing_as_reference_keeps_real_no_calls(merge):
    files = [single("a", site(1000, rest="GT 1/1")), single("b", site(1000, rest="GT ./."))]
    files += [single(name, site(5000, rest="GT 0/1")) for name in "cd"]
    assert values(merge(*files), "AF N_ABSENT")[0] == "1 2" and "inflated in 2 records" in merge.warned
    found = merge(*files, "--missing-as-ref")
    assert (cells(found)[0], values(found, "AC AN AF")[0]) == (
        "GT 1/1 ./. 0/0 0/0",
        "2 6 0.333333",
    ) and not merge.warned


def test_no_carrier_by_copy_number_is_lost(merge):
    single("manta", site(5000, "<DUP>", "GT:GQ 0/1:99"), sample="A")
    gcnv = [
        site(5010, "<DUP>", "GT:CN ./.:4"),
        site(12000, "<DUP>", "GT:CN:X ./.:3:7"),
        site(15000, "<CNV>", "GT:CN .:5"),
    ]
    files = single("gcnv", *gcnv, sample="A"), "manta.vcf", "--prefer", "manta"
    assert cells(merge(*files)) == ["GT 0/1", "GT:CN 0/1:3", "GT:CN .:5"]
    assert stored("out.vcf", "select count(*) from carriers") == [(3,)]
    assert cells(merge(*files, "--keep-format", "all")) == ["GT:CN:GQ 0/1:4:99", "GT:CN:X 0/1:3:7", "GT:CN .:5"]
    assert cells(merge(*files, "--keep-format", "GQ,X"))[:2] == ["GT:GQ 0/1:99", "GT:X:CN 0/1:7:3"]
    merge(*files, "--keep-format", "DP")
    assert "DP" in merge.warned


def test_somatic_evidence_stays_with_its_samples(merge):
    manta = [site(start, rest="PR:SR 30,0:28,0 20,12:22,9") for start in (1000, 5000)]
    vcf("manta.vcf", *manta, samples=["NORMAL", "TUMOUR"])
    vcf("delly.vcf", site(1003, rest="GT:DR:DV 0/1:20:11 0/0:31:0"), samples=["TUMOUR", "NORMAL"])
    assert cells(merge("manta.vcf", "delly.vcf")) == ["GT 0/1 0/0", "GT:PR:SR ./.:20,12:22,9 ./.:30,0:28,0"]
    found = cells(merge("manta.vcf", "delly.vcf", "--keep-format", "all"))
    assert found[0] == "GT:DR:DV:PR:SR 0/1:20:11:20,12:22,9 0/0:31:0:30,0:28,0"


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("GT:PS 0|1:1500", "GT:PS 1|0:2000", "GT:PS 0|1:1500"),
        ("GT:PS 0|1:1500", "GT:PS 1|0:1500", "GT:PS 1|1:1500"),
        ("GT:PS 0|1:1500", "GT 1|0", "GT:PS 0|1:1500"),
        ("GT .|1", "GT 1|.", "GT 1|1"),
        ("GT 0|1", "GT 1|.", "GT 1|1"),
        ("GT 0|1", "GT .|1", "GT 0|1"),
        ("GT 0/1", "GT 1/0", "GT 0/1"),
    ],
)
def test_haplotypes_are_joined_only_within_a_phase_set(merge, first, second, expected):
    records = [site(1000, rest=first, name="a"), site(1000, rest=second, name="b")]
    assert cells(merge(single("s", *records))) == cells(merge(single("s", *records[::-1]))) == [expected]


def test_two_call_sets_are_not_in_phase_with_each_other(merge):
    single("x", site(1000, rest="GT 1|0"), sample="A")
    single("y", site(5000, rest="GT:PS 1|0:7"), site(5000, rest="GT 1|0", chrom="chr2"), sample="A")
    assert cells(merge("x.vcf", "y.vcf")) == ["GT 1|0", "GT 0/1", "GT 1|0"]
    assert cells(merge("x.vcf", "y.vcf", "--prefer", "y")) == ["GT 0/1", "GT:PS 1|0:7", "GT 1|0"]


@pytest.mark.parametrize("prefer", ["g", "h"])
def test_a_sources_counts_are_kept_or_moved(merge, prefer):
    vcf(
        "g.vcf",
        site(1000, info="AC=50;AN=1000;AF=0.05;AF_afr=0.2;KEEP"),
        site(5000, info="AC=300;AN=1000;AF=0.3;AF_afr=0.1"),
    )
    single("h", site(1002, rest="GT 0/1", info="AC=1;EUR_AF=0.9"))
    assert values(merge("g.vcf", "h.vcf", "--prefer", prefer), "AC AN AF AF_afr EUR_AF SOURCE_AC SOURCE_AF_afr") == [
        "1 2 0.5 - - 50 0.2",
        "300 1000 0.3 0.1 - - -",
    ]


@pytest.mark.parametrize("command", ["merge", "dedup"])
def test_ids_are_unique_and_members_can_be_traced(merge, monkeypatch, command):
    monkeypatch.setattr("svdb.execution.runtime.Runtime.partition_rows", lambda *_: 2)
    single("a", *(site(start, rest="GT 0/1", name=name) for start, name in ((1000, "1"), (3000, "1"), (5000, "1_4"))))
    single("b c", site(7000, rest="GT 0/1", name="1"), site(3000, rest="GT 0/1", name="2"))
    found = merge("a.vcf", "b c.vcf", command=command)
    assert [record[2] for record in found] == ["1", "1_2", "1_4", "1_4_4"]
    assert values(found, "CLUSTER_MEMBERS CLUSTER_RECORDS")[1] == "1,2 a:1,b%20c:2"


@pytest.mark.parametrize("command", ["merge", "dedup"])
def test_no_mateid_dangles(merge, cli, command):
    def pair(at, genotype):
        return (
            f"chr1 {at} one N N[chr2:{at}[ . . SVTYPE=BND;MATEID=two GT {genotype}",
            f"chr2 {at} two N ]chr1:{at}]N . . MATEID=one GT {genotype}",
        )

    files = single("a", *pair(5000, "0/1")), single("b", *pair(5003, "1/1"), *pair(9000, "0/1"))
    assert values(merge(*files, command=command), "MATEID") == ["-", "-"]
    found = merge(*files, "--both-mates", command=command)
    assert [(record[0], record[2], info_of(record)["MATEID"]) for record in found] == [
        ("chr1", "one", "two"),
        ("chr1", "one_2", "two_2"),
        ("chr2", "two", "one"),
        ("chr2", "two_2", "one_2"),
    ]
    assert cells(found)[:2] == cells(found)[2:] and values(found, "CLUSTER_ID") == ["1", "2", "1", "2"]
    cli(command, *files, "--no-reference", "--both-mates", "-o", "out.tsv")
    assert [row["is_mate"] for row in table("out.tsv")] == ["false", "true"] * 2 and Path("out.tsv").exists()
