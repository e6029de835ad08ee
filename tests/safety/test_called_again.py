"""Accessions and decisions stay with a variant when its sample is called again."""

import os
import shutil
from pathlib import Path
from unittest.mock import Mock

import pytest
from helpers import SEQUENCE, bed, deletion, fasta, info_of, records_of, rows, vcf, write

import svdb

JOB = """db = "db"
{reference}
decisions = "decisions.tsv"
[[source]]
files = "in/*"
[dedup]
criterion = "{criterion}"
[[export]]
path = "out.vcf"
"""
INSERTED = SEQUENCE[2000:2060]


def calls(name="P", **starts):
    """Deletions of 1,000 bases, by ID."""
    return vcf(f"in/{name}.vcf", *(deletion(start, start + 1000, key) for key, start in starts.items()))


def decide(*lines):
    return bed("decisions.tsv", *(line.split(" ", 3) for line in lines))


def curate(criterion="similarity", reference="no_reference = true"):
    if not Path("decisions.tsv").exists():
        decide()
    return svdb.curate(write("job.toml", JOB.format(criterion=criterion, reference=reference)))


def accessions():
    return {start: int(name[4:]) for start, name in rows("select start, accession from clusters")}


def decided():
    """What the release says at each position."""
    return {int(record[1]): info_of(record).get("CLUSTER_DECISIONS") for record in records_of("out.vcf")}


@pytest.mark.slow
@pytest.mark.parametrize("criterion", ["similarity", "adaptive"])
@pytest.mark.parametrize(
    ("first", "again"),
    [
        ("chr1 1000 . N <DEL> . . END=2000", "chr1 1003 . N <DEL> . . END=2001"),
        ("chr1 1000 . N <DUP> . . END=2000", "chr1 997 . N <DUP> . . END=2001"),
        ("chr1 1000 . N <INV> . . END=2000", "chr1 1003 . N <INV> . . END=2001"),
        ("chr1 1000 . N <INS> . . SVLEN=300", "chr1 1003 . N <INS> . . SVLEN=304"),
        (f"chr1 1000 . N N{INSERTED} . . .", f"chr1 1001 . N N{INSERTED[1:]}A . . ."),
        ("chr1 1000 . N N[chr2:900[ . . .", "chr1 1003 . N N[chr2:902[ . . ."),
        ("chr1 1000 . N N[chr1:2001[ . . .", "chr1 1000 . N <DEL> . . END=2000"),
        ("chr1 1000 . N <CN3> . . END=2000", "chr1 1003 . N <CN3> . . END=2001"),
        ("chr1 1000 . N <CNV> . . END=2000;CN=1", "chr1 1003 . N <CNV> . . END=2001;CN=1"),
    ],
    ids=["DEL", "DUP", "INV", "INS", "bases", "BND", "respelled", "CN3", "CNV"],
)
def test_a_matching_call_keeps_the_accession_and_its_note(criterion, first, again):
    reference = f'reference = "{fasta()}"'
    vcf("in/P.vcf", first), curate(criterion, reference)
    decide("note SVDB1 . PATHOGENIC"), curate(criterion, reference)
    vcf("in/P.vcf", again)
    assert curate(criterion, reference).accessions == {"kept": 1, "created": 0, "merged": 0, "split": 0, "retired": 0}
    assert list(accessions().values()) == [1] and list(decided().values()) == ["note:PATHOGENIC"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "other",
    [
        "chr1 1300 . N <DEL> . . END=2300",
        "chr1 1003 . N <DUP> . . END=2001",
        "chr2 1000 . N <DEL> . . END=2000",
    ],
)
def test_a_call_that_does_not_match_gets_neither(other, caplog):
    calls(x=1000), curate()
    decide("note SVDB1 . PATHOGENIC", "note P:x . CHECKED"), curate()
    vcf("in/P.vcf", other.replace(" . N", " x N"))
    assert curate().accessions["retired"] == 1
    assert list(accessions().values()) == [2] and list(decided().values()) == [None]
    assert "the variant that P:x first named is gone" in caplog.text


def test_it_is_matched_across_a_repeat():
    reference = f'reference = "{fasta({"chr1": SEQUENCE[:500] + "AC" * 400 + SEQUENCE[500:]})}"'
    vcf("in/P.vcf", deletion(510, 610)), curate(reference=reference)
    vcf("in/P.vcf", deletion(1100, 1200)), curate(reference=reference)
    assert accessions() == {1100: 1}


def test_its_own_imprecision_counts_though_the_record_is_gone():
    vcf("in/P.vcf", "chr1 1000 . N <INV> . . END=1200;IMPRECISE;CIPOS=-300,300;CIEND=-300,300"), curate("adaptive")
    vcf("in/P.vcf", "chr1 1150 . N <INV> . . END=1350"), curate("adaptive")
    assert accessions() == {1150: 1}


@pytest.mark.slow
def test_neighbours_keep_their_own_and_one_that_is_left_over_is_merged():
    calls(a=1000, b=1030), curate()
    calls(a=1004, b=1031), curate()
    assert accessions() == {1004: 1, 1031: 2}
    calls(both=1020)
    assert curate().accessions["merged"] == 1 and accessions() == {1020: 2}
    calls("Q", other=9000), curate()
    with svdb.Database("db") as db:
        assert db.resolve("SVDB1").current == "SVDB000000002" and db.check().ok


@pytest.mark.slow
def test_it_is_merged_into_an_earlier_call_that_comes_back():
    for starts in ({"x": 1000}, {"y": 9000}, {"x": 1003}):
        calls(**starts), curate()
    assert accessions() == {1003: 3}
    for start, current, other in ((1000, 1, 3), (1003, 3, 1)):
        calls(x=start), curate()
        assert accessions() == {start: current}
        with svdb.Database("db") as db:
            assert db.resolve(f"SVDB{other}").current == f"SVDB{current:09}"


@pytest.mark.slow
def test_a_cut_between_the_two_changes_nothing(monkeypatch):
    starts = range(1000, 200_000, 5000)
    calls(**{f"a{start}": start for start in starts}), curate()
    monkeypatch.setattr("svdb.execution.runtime.Runtime.partition_rows", Mock(return_value=6))
    calls(**{f"b{start}": start + 3 for start in starts})
    assert curate().accessions["kept"] == len(starts)


def test_by_hand_only_a_variant_that_is_gone_gives_up_its_accession():
    with svdb.Database("db", no_reference=True) as db:
        db.dedup([calls(x=1000), calls("Q", y=5000)])
        db.dedup([calls(x=1003), calls("R", z=5003)], reading=svdb.Reading(replace=True))
        assert accessions() == {1003: 1, 5003: 3}


@pytest.mark.slow
@pytest.mark.parametrize("first", ["similarity", "adaptive"])
def test_an_alleles_identity_does_not_depend_on_the_criterion(first):
    vcf("in/P.vcf", "chr1 1000 . N <CNV> . . END=9000 CN 1", samples=["P"]), curate(first)
    decide("note SVDB1 . LOSS"), curate(first)
    for criterion in ("overlap", "adaptive", "similarity"):
        assert curate(criterion).accessions["kept"] == 1 and decided() == {1000: "note:LOSS"}


@pytest.mark.slow
@pytest.mark.parametrize("shift", [0, 3])
@pytest.mark.parametrize("prefix", ["P:", ""])
def test_a_decision_stays_when_its_id_comes_to_name_another_variant(caplog, prefix, shift):
    calls(**{"7": 1000, "8": 5000})
    decide(f"note {prefix}7 . PATHOGENIC", f"exclude {prefix}8 . ARTEFACT"), curate()
    calls(**{"7": 20000, "8": 1000 + shift, "9": 5000 + shift}), curate()
    expected = {20000: None, 1000 + shift: "note:PATHOGENIC"}
    assert decided() == expected
    assert f"line 1: {prefix}7 now names another variant (P:chr1:20000-21000)" in caplog.text

    advised = [record.message.splitlines()[-1] for record in caplog.records if "by its place" in record.message]
    assert advised[0] == f"note\tP:chr1:{1000 + shift}-{2000 + shift}\t\tPATHOGENIC"
    write("decisions.tsv", "\n".join(advised)), caplog.clear(), curate()
    assert decided() == expected and not caplog.text


def test_a_later_file_with_the_same_id_takes_no_decision(caplog):
    calls(x=1000), decide("exclude x"), curate()
    calls("Q", x=9000), curate()
    assert decided() == {9000: None} and "x now names another variant (Q:chr1:9000-10000)" in caplog.text


def test_an_edited_line_keeps_its_variant_and_a_further_line_does_not():
    calls(x=1000), decide("note P:x . PATHOGENC"), curate()
    calls(x=9000, y=1000), decide("note P:x . PATHOGENIC"), curate()
    decide("note P:x . PATHOGENIC", "note P:x . BENIGN"), curate()
    assert decided() == {1000: "note:PATHOGENIC", 9000: "note:BENIGN"}


@pytest.mark.parametrize("shift", [0, 2])
def test_a_decision_never_passes_to_what_lay_beside_its_variant(shift):
    calls(bad=1000, good=1012), decide("exclude P:bad"), curate()
    calls(other=1012 + shift), curate()
    assert decided() == {1012 + shift: None}


def test_a_separation_and_a_representative_follow_too():
    calls(a=1000, b=1012, c=5000, d=5010), decide("separate a b", "represent d"), curate()
    calls(b=1001, c=1013, d=5001, e=5011), curate()
    assert decided() == {1001: "separate", 1013: "separate", 5011: "represent"}


@pytest.mark.slow
def test_repair_and_a_trial_keep_the_decision_where_it_is():
    calls(x=1000), decide("note P:x . PATHOGENIC"), curate()
    calls(x=9000, y=1000), curate()
    with svdb.Database("db") as db:
        db.dedup(decisions=bed("other.tsv", ("note", "P:y", "", "TRIAL")))
        curate()
        os.remove(next(it for it in Path("db/data").glob("clusters-*") if it.name in stored_files()))
        assert db.repair().rebuilt == ("the clusters",)
        db.export("out.vcf", clusters=True)
    assert decided() == {1000: "note:PATHOGENIC", 9000: None}


def stored_files():
    return {name for (name,) in rows("select name from svdb.files")}


def test_the_decisions_of_a_format_2_database_are_anchored_before_its_sources_change(sources, caplog):
    shutil.copytree(Path(__file__).parents[2] / "fixtures/format2.svdb", "db")
    (start,) = (row[0] for row in rows("select start from variants where id = 'truth1'"))
    write("truth.bed", Path("truth.bed").read_text().replace("truth1\n", "renamed\n") + "chr2\t150\t250\ttruth1\n")
    write("decisions.tsv", "separate\tesv1\ttruth1\ttwo alleles\n")
    write(
        "job.toml",
        f'db = "db"\nreference = "ref.fa"\ndecisions = "decisions.tsv"\n[[source]]\nfiles = {sources}\nk = 0',
    )
    svdb.curate("job.toml")
    assert "truth1 now names another variant" in caplog.text and f"\ttruth:chr1:{start}-" in caplog.text


def test_a_line_that_was_out_for_a_run_comes_back_to_its_variant():
    calls(x=1000), decide("note P:x . PATHOGENIC"), curate()
    calls(x=9000, y=1003), curate()
    decide(), curate()
    decide("note P:x . BENIGN"), curate()
    assert decided() == {1003: None, 9000: "note:BENIGN"}
    with svdb.Database("db") as db:
        db.dedup(decisions=bed("other.tsv", ("note", "P:y", "", "TRIAL")))
    decide("note P:x . BENIGN", "note P:x . PATHOGENIC"), curate()
    assert decided() == {1003: "note:PATHOGENIC", 9000: "note:BENIGN"}


def test_only_one_line_takes_the_variant_of_an_edited_one():
    calls(x=1000), decide("note P:x . PATHOGENC"), curate()
    calls(x=9000, y=1003), curate()
    decide("exclude P:x . ARTEFACT", "note P:x . PATHOGENIC"), curate()
    assert decided() == {1003: "note:PATHOGENIC"}


def test_a_separation_across_contigs_is_not_shown_and_has_one_warning(caplog):
    vcf("in/P.vcf", deletion(1000, 2000, "a"), deletion(3000, 4000, "b", "chr2"))
    decide("separate a b why"), curate()
    assert decided() == {1000: None, 3000: None}
    assert len(caplog.messages) == 1 and "different contigs" in caplog.text
