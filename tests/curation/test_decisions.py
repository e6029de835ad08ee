"""A curator's decisions overrule the criterion, and last."""

import itertools
import os
import random
import shutil
from collections import Counter
from pathlib import Path
from unittest.mock import Mock

import pytest
from helpers import bed, fasta, info_of, records_of, snapshot, table, vcf, write

import svdb
from svdb.formats.sheets.decisions import read_decisions

JOB = """db = "db"
no_reference = true
decisions = "decisions.tsv"
[[source]]
files = "in/*"
k = 10
[dedup]
linkage = "{linkage}"
sparse = {sparse}
[[export]]
path = "unique.vcf"
"""


def calls(name, **starts):
    return bed(f"in/{name}.bed", *(("1", start, start + 500, key, "DEL") for key, start in starts.items()))


def decide(*lines):
    rows = (line.split(" ", 3) for line in lines)
    return bed("decisions.tsv", ("action", "first", "second", "reason"), *rows)


def curate(linkage="component", sparse=False):
    return svdb.curate(write("job.toml", JOB.format(linkage=linkage, sparse=str(sparse).lower())))


def clusters(db="db"):
    """The IDs in each cluster, with the representative first."""
    query = """select string_agg(id, ' ' order by is_representative desc, id)
        from members join variants using (variant_id) group by cluster_id order by cluster_id"""
    with svdb.Database(db) as database:
        return database.sql(query).to_series().to_list()


@pytest.mark.slow
def test_each_action_shows_everywhere(cli):
    calls("x", a=100, b=110, c=120, d=5000, e=9000, f=20000, g=20004, h=30000)
    decide(
        "separate a c two alleles; see notes, p. 3",
        "join x:d e one event",
        "represent g . the better call",
        "exclude x:1:30000-30500 . an artefact",
        "note SVDB1 . too early",
        "note f . =checked",
    )
    options = ["--decisions", "decisions.tsv", "--db", "db", "--accessions"]
    done = cli("dedup", "in/x.bed", "--no-reference", "-k", 10, *options, "-o", "a.vcf")
    assert clusters() == ["a b", "c", "d e", "g f"] and "Decisions exclude 1 record." in done.out
    assert "line 6: note SVDB1 no longer applies: SVDB1 was no accession" in done.err
    assert [info_of(record).get("CLUSTER_DECISIONS") for record in records_of("a.vcf")] == [
        *["separate:two%20alleles%3B%20see%20notes%2C%20p.%203"] * 2,
        *("join:one%20event", "note:%3Dchecked,represent:the%20better%20call"),
    ]
    cli("export", "--clusters", "--db", "db", "-o", "b.vcf")
    assert records_of("b.vcf") == records_of("a.vcf")
    cli("export", "--clusters", "--db", "db", "-o", "b.tsv", "--regions", "1:5,001")
    assert [(row["cluster_id"], row["cluster_decisions"]) for row in table("b.tsv")] == [("3", "join:one event")]

    assert "Decided: join x:d e (line 3): one event" in cli("show", "e", "--db", "db").out
    assert "Decided: exclude x:1:30000-30500 (line 5): an artefact" in cli("show", "1:30,100", "--db", "db").out
    explained = cli("explain", "SVDB3", "e", "--db", "db", "--json").json
    assert not explained["similar"] and [it["action"] for it in explained["decisions"]] == ["join"]
    assert explained["first"]["accession"] == explained["second"]["accession"] == "SVDB000000003"
    stored = cli("sql", "select applies, cluster_ids from decisions", "--db", "db", "--format", "json").json
    assert [tuple(row.values()) for row in stored] == [
        *[(True, [1, 2]), (True, [3]), (True, [4]), (True, []), (False, []), (True, [4])]
    ]
    assert "Run 1 followed the decisions in decisions.tsv" in cli("dedup", "--db", "db", "--no-keep", "--json").err

    next(Path("db/data").glob("members-*")).unlink()
    assert cli("repair", "--db", "db", "--json").json["ok"] and clusters() == ["a b", "c", "d e", "g f"]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["join a d", "separate d a"], "line 3: separate d a contradicts line 2 (join a d)"),
        (
            ["join a d", "separate a e", "join d e"],
            "line 4: join d e contradicts line 2 (join a d) with line 3 (separate",
        ),
        (["exclude a", "note b . fine", "represent a"], "line 4: represent a contradicts line 2 (exclude a)"),
        (["join a d", "exclude d"], "line 3: exclude d contradicts line 2 (join a d)"),
        (["represent a", "represent b"], "line 3: represent b contradicts line 2 (represent a)"),
        (["join a far"], "line 2: a and far are on different contigs"),
        (["exclude twice"], "line 2: twice names different records (x:1:700-1200, y:2:7000-7500)"),
        (["merge a b"], "line 2: 'merge' is no action"),
        (["join a"], "line 2: join needs two"),
        (["join a a"], "line 2: join names a twice"),
        (["exclude a . no line endjoin\tb\td"], "line 2: has more columns than the header"),
        (['note a . "two\nlines"'], "line 3: goes on with a cell of the line before"),
        (["exclude a b"], "line 2: exclude takes one"),
        (["note a"], "line 2: the note has no text"),
        (["represent SVDB1"], "line 2: represent names no record"),
    ],
)
def test_a_faulty_decision_is_named_and_changes_nothing(lines, message):
    calls("x", a=100, b=110, d=5000, e=9000, twice=700)
    bed("in/y.bed", ("2", 100, 600, "far"), ("2", 7000, 7500, "twice"))
    with svdb.Database(no_reference=True) as db, pytest.raises(svdb.InputError) as error:
        db.dedup(["in/x.bed", "in/y.bed"], decisions=decide(*lines), output="out.vcf")
    assert f"decisions.tsv, {message}" in str(error.value) and not Path("out.vcf").exists()


@pytest.mark.parametrize(
    "text",
    [
        "join\ta\td\n",
        '\ufeffreason,action,who,first,second\r\n"one, really",JOIN,me,a,d\r\n,,,,\r\n',
        "# comment\n#action\tfirst\tsecond\treason\n\njoin\t a \td\twhy\tand more",
    ],
)
def test_the_file_as_people_save_it(text):
    with svdb.Database(no_reference=True) as db:
        assert db.dedup(calls("x", a=100, d=5000), decisions=write("decisions.txt", text)).clusters == 1


def test_a_misnamed_column_is_not_passed_over():
    with pytest.raises(svdb.InputError, match="line 1: the header needs one column second"):
        read_decisions(Path(write("decisions.tsv", "action\tfirst\tother\treason\nrepresent\ta\tb\twhy\n")))


def test_a_second_breakend_that_represents_is_written_with_its_mate():
    vcf("x.vcf", "1 704 other N N[2:900[ . . .")
    vcf("y.vcf", "1 700 one N N[2:900[ . . MATEID=two", "2 900 two N ]1:700]N . . MATEID=one")
    with svdb.Database(no_reference=True) as db:
        db.dedup(["x.vcf", "y.vcf"], prefer="x", decisions=decide("represent two"), both_mates=True, output="out.vcf")
    assert [it[2] for it in records_of("out.vcf")] == ["one", "two"]


def test_a_join_gives_way_to_no_separation_and_a_mate_goes_with_its_breakend():
    calls("x", a=100, c=104, b=5000, d=5004)
    vcf("in/y.vcf", "1 700 one N N[2:900[ . . MATEID=two", "2 900 two N ]1:700]N . . MATEID=one")
    decide("join a b", "separate c d", "exclude two")
    assert curate().excluded == 2 and clusters() == ["a b c", "d"]


@pytest.mark.slow
def test_an_accession_keeps_the_meaning_that_it_had_when_it_was_decided_on(caplog):
    calls("x", a=100, b=110, c=5000, d=9000, bad=20000, good=20020)
    decide()
    curate()
    decide("separate a SVDB000000001", "join SVDB2 SVDB3", "exclude SVDB000000004")
    assert curate().accessions == {"kept": 3, "created": 1, "merged": 1, "split": 1, "retired": 1}
    with svdb.Database("db") as db:
        assert db.show("SVDB4").notes[1] == "Decided: exclude SVDB000000004 (line 4)"
    calls("y", near_a=98, near_d=9002, bridge=20010)
    curate()
    assert clusters() == ["near_a a", "b", "c d near_d", "good"]
    assert curate().up_to_date

    shutil.rmtree("db"), os.remove("unique.vcf")
    curate()
    calls("z", other=40000)
    caplog.clear()
    curate()  # the numbers have been issued by now, to other variants
    assert clusters() == ["near_a a b", "c", "d near_d", "bad bridge good", "other"]
    assert caplog.text.count("was no accession of this database when the line was first read") == 3


def test_merge_takes_decisions_and_export_repeats_it(cli):
    fasta()
    for name, start in (("s1", 100), ("s2", 900)):
        vcf(f"{name}.vcf", f"chr1 {start} {name} N <DEL> . PASS END={start + 300} GT 0/1", samples=[name])
    options = ["-r", "ref.fa", "--db", "db", "--accessions", "--decisions", decide("join s1 s2", "represent s2")]
    cli("merge", "s1.vcf", "s2.vcf", *options, "-o", "a.vcf", "--members", "members.tsv")
    assert [(it[2], it[9:], info_of(it)["CLUSTER_ACCESSION"]) for it in records_of("a.vcf")] == [
        ("s2", ["0/1", "0/1"], "SVDB000000001")
    ]
    assert [row["accession"] for row in table("members.tsv")] == ["SVDB000000001"] * 2
    before = snapshot("db")
    cli("export", "--clusters", "--db", "db", "-o", "b.vcf")
    assert records_of("b.vcf") == records_of("a.vcf") and snapshot("db") == before


def state(db):
    """For each accession, its records and the one that represents it."""
    query = """select accession, list(callset || ':' || id), min(callset || ':' || id) filter (is_representative)
        from members join variants using (variant_id) join clusters using (cluster_id) group by accession"""
    return {accession: (Counter(records), first) for accession, records, first in db.sql(query).rows()}


def applied(before, diff):
    after = dict(before)
    for it in diff.changes:
        records = after.pop(it.accession, (Counter(), None))[0] + Counter(it.gained) - Counter(it.lost)
        assert (it.accession in before) != (it.accession in diff.created)
        assert (it.merged_into is not None) == (it.event == "merged")
        assert bool(records) != (it.accession in diff.merged + diff.retired)
        after |= {it.accession: (records, it.representative)} if records else {}
    assert {name for it in diff.changes for name in (it.merged_into, *it.split_into) if name} <= after.keys()
    return after


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("SVDB_ACCESSION_SEEDS", "2"))))
@pytest.mark.every_seed
def test_whatever_files_come_and_go(seed, monkeypatch):
    rng = random.Random(seed)
    settings = {"linkage": ["star", "component", "clique"][seed % 3], "sparse": seed % 2 == 0}
    starts = rng.sample([base + step for base in range(100, 6000, 700) for step in range(0, 70, 3)], 100)
    places = {f"r{number}": start for number, start in enumerate(starts)}
    files = {name: list(places)[number::4] for number, name in enumerate("abcd")}
    along = sorted(places, key=places.get)
    excluded, chosen = along[::17], along[1]
    free = [name for name in along[2:] if name not in excluded]
    joins = [(free[at], free[at + rng.choice([2, 30])]) for at in range(0, 60, 13)]
    separations = [(free[at], free[at + 1]) for at in range(1, 85, 5)]
    decide(
        *(f"join {a} {b}" for a, b in joins),
        *(f"separate {a} {b}" for a, b in separations),
        *(f"exclude {name}" for name in excluded),
        f"represent {chosen}",
    )
    states, checked = [{}], 0
    for name in itertools.chain("b", rng.choices("bcd", k=3)):
        calls("a", **{key: places[key] for key in files["a"]})
        if (path := Path(f"in/{name}.bed")).exists() and rng.random() < 0.5:
            path.unlink()
        else:
            calls(name, **{key: places[key] for key in rng.sample(files[name], 22)})
        with monkeypatch.context() as patch:  # the contig is cut, and in other places each time
            patch.setattr("svdb.execution.runtime.Runtime.partition_rows", Mock(return_value=rng.randint(8, 30)))
            curate(**settings)
        with svdb.Database(no_reference=True) as scratch:
            options = {"k": 10, "linkage": settings["linkage"], "decisions": "decisions.tsv", "keep": False}
            scratch.dedup(list(Path("in").iterdir()), output="scratch.vcf", **options)
        assert [[*it[:7], info_of(it) | {"CLUSTER_ACCESSION": ""}] for it in records_of("unique.vcf")] == [
            [*it[:7], info_of(it) | {"CLUSTER_ACCESSION": ""}] for it in records_of("scratch.vcf")
        ]
        with svdb.Database("db") as db:
            states.append(state(db))
            since = rng.randrange(len(states) - 1)
            assert applied(states[since], db.diff(since)) == states[-1]
            diff = db.diff()
        assert applied(states[-2], diff) == states[-1]
        assert len(diff.merged) + len(diff.retired) == len(states[-2].keys() - states[-1].keys()) and not diff.left_out
        where = {record[2:]: key for key, (records, _) in states[-1].items() for record in records}
        both = [(a, b) for a, b in joins + separations if a in where and b in where]
        assert [(a, b) for a, b in both if (where[a] == where[b]) != ((a, b) in joins)] == []
        assert where.keys().isdisjoint(excluded)
        assert chosen not in where or states[-1][where[chosen]][1][2:] == chosen
        checked += len(both)
    assert checked >= 5
