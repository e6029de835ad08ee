"""The sparse search gives the clusters of the full one, and a query's reach holds all its matches."""

import json
import random

import networkx
import numpy as np
import pytest
from brute import repetitive
from helpers import fasta, records_of, table, vcf, write

import svdb
from svdb.annotation import batches as reach
from svdb.clustering import sparse
from svdb.commands import annotate
from svdb.execution.partitions import Partition
from svdb.execution.runtime import Runtime
from svdb.model.criteria import Similarity

ANY_LENGTH = svdb.Selection(min_length=1)
MATCHINGS = [
    svdb.Matching(),
    svdb.Matching(relative_k=0.3, max_divergence=0.4),
    svdb.Matching(dup_to_ins=True),
    svdb.Matching(criterion="overlap"),
    svdb.Matching(criterion="distance", max_distance=12, max_length_diff=5),
    svdb.Matching(criterion="clever"),
    svdb.Matching(criterion="adaptive"),
]


def crowd(rng, text, count, loci=5):
    """Records of every type, crowded around a few places, so that they chain and one sample has rivals."""
    places = [(rng.randrange(40, len(text) - 120), rng.randrange(12, 50)) for _ in range(loci)]
    for number in range(count):
        start, length = (
            value + round(rng.gauss(0, spread)) for value, spread in zip(rng.choice(places), (9, 3), strict=True)
        )
        start, length = min(max(start, 2), len(text) - 90), max(length, 4)
        kind = rng.choice(["DEL", "DEL", "DUP", "INV", "CNV", "CN3", "INS", "INS", "INS", "bare", "BND"])
        alt, info = f"<{kind}>", f"END={start + length}"
        if kind == "INS":
            bases = (base if rng.random() > 0.06 else rng.choice("ACGT") for base in text[start : start + length])
            alt, info = text[start - 1] + "".join(bases), "."
        elif kind == "bare":
            alt, info = "<INS>", rng.choice([f"SVLEN={length}", "."])
        elif kind == "BND":
            alt, info = rng.choice(["N[chr1:{}[", "N]chr1:{}]", "]chr1:{}]N"]).format(start + length), "."
        genotype = rng.choice(["0/1", "1/1", "0/1", "0/0"])
        yield f"chr1 {start} v{number} {text[start - 1]} {alt} . PASS {info} GT {genotype}"


def cohort(seed, files, size=500):
    rng = random.Random(seed)
    text = repetitive(rng, size).upper()
    records = list(crowd(rng, text, 240))
    names = [vcf(f"s{number}.vcf", *records[number::files], samples=[f"S{number}"]) for number in range(files)]
    return fasta({"chr1": text}), names, {f"s{number}": rng.choice([0, 2, 5, 9]) for number in range(files)}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(7))
@pytest.mark.every_seed
def test_sparse_is_the_full_search(seed, monkeypatch):
    monkeypatch.setattr(sparse, "is_dense", lambda alleles: True)
    reference, files, k = cohort(seed, 16 if seed % 2 else 4)
    with svdb.Database(reference=reference) as db:
        db.ingest(files, k=k, select=ANY_LENGTH)
        for command, linkage in (
            (db.merge, "star"),
            (db.merge, "component"),
            (db.dedup, "star"),
            (db.dedup, "component"),
        ):
            options = {"linkage": linkage, "matching": MATCHINGS[seed], "select": ANY_LENGTH, "keep": False}
            full = command(members="full.tsv", pairs="pairs.tsv", **options)
            few = command(members="few.tsv", pairs="links.tsv", sparse=True, **options)
            assert table("few.tsv") == table("full.tsv")
            assert (few.clusters, few.chained, few.sparse, full.sparse) == (full.clusters, full.chained, True, False)
            assert few.pairs == few.alleles - few.clusters < full.pairs
            assert {tuple(row.values()) for row in table("links.tsv")} <= {
                tuple(it.values()) for it in table("pairs.tsv")
            }


@pytest.mark.parametrize("linkage", ["component", "star", "clique"])
def test_the_links_are_a_tree_for_each_cluster(linkage):
    reference, files, k = cohort(1, 2)
    with svdb.Database(reference=reference) as db:
        db.dedup(
            files,
            k=k,
            select=svdb.Selection(min_length=1, types=["DEL"], where="svtype = 'DEL'"),
            linkage=linkage,
            sparse=True,
        )
        members = db.sql(
            "select list(distinct [start, stop]) from members join variants using (variant_id) group by cluster_id"
        )
        graph = networkx.Graph(
            ((a, b), (c, d)) for a, b, c, d in db.sql("select start1, stop1, start2, stop2 from pairs").rows()
        )
    clusters = {frozenset(map(tuple, spans)) for spans in members.to_series().to_list() if len(spans) > 1}
    assert networkx.is_forest(graph) and set(map(frozenset, networkx.connected_components(graph))) == clusters


def spellings(name, count):
    return vcf(name, *(f"chr1 {1000 + n // 6} . N <DEL> . PASS END={1200 + n % 6}" for n in range(count)))


def test_pairs_stay_complete_wherever_they_show(cli):
    calls, complete = spellings("a.vcf", 60), 60 * 59 // 2
    quiet = cli(*f"dedup {calls} --no-reference -o out.vcf".split())
    assert "60 records of 60 distinct alleles make 1 cluster" in quiet.out
    assert json.loads(cli(*f"dedup {calls} --no-reference --json".split()).out)["pairs"] == complete
    few = json.loads(cli(*f"dedup {calls} --no-reference --json --sparse".split()).out)
    assert (few["pairs"], few["sparse"]) == (59, True)
    assert "The pairs are only the 59 links" in cli(*f"dedup {calls} --no-reference --db my.svdb --sparse".split()).out
    assert f"{complete:,} matching pairs" in cli(*["dedup", "--db", "my.svdb"]).out


def test_a_job_can_be_sparse():
    spellings("a.vcf", 60)
    job = 'db = "my.svdb"\nno_reference = true\n[[source]]\nfiles = "a.vcf"\n[dedup]\nsparse = true\n'
    for _ in range(2):  # the second run has nothing to do, and says the same
        result = svdb.curate(write("job.toml", job))
        assert (result.pairs, result.sparse) == (59, True)


@pytest.mark.slow
@pytest.mark.parametrize("linkage", ["component", "star"])
def test_a_sparse_job_tests_no_link_again(linkage, monkeypatch):
    monkeypatch.setattr(sparse, "is_dense", lambda alleles: True)
    reference, files, _ = cohort(3, 8)
    judged, judge = [], Similarity.judge
    monkeypatch.setattr(Similarity, "judge", lambda *it, **how: judged.append(len(it[2])) or judge(*it, **how))

    def run(db, names):
        judged.clear()
        job = f'db = "{db}"\nreference = "{reference}"\n[[source]]\nfiles = {json.dumps(names)}\n'
        svdb.curate(write("job.toml", f'{job}[dedup]\nsparse = true\nlinkage = "{linkage}"\n'))
        with svdb.Database(db) as stored:
            queries = ("from pairs", "select * exclude (accession, representative_id) from clusters")
            return [stored.sql(f"{query} order by all").rows() for query in queries], sum(judged)

    run("grown.svdb", files[:-1])
    (grown, few), (fresh, many) = run("grown.svdb", files[1:]), run("fresh.svdb", files[1:])
    assert grown == fresh and few < many


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 6])
@pytest.mark.every_seed
def test_a_sparse_database_equals_a_fresh_one_after_any_changes(seed, monkeypatch):
    """What one run tells the next of the pairs that do not match must hold, whatever the first one's linkage was."""
    monkeypatch.setattr(sparse, "is_dense", lambda alleles: True)
    rng, (reference, files, _) = random.Random(seed), cohort(seed, 12)
    with svdb.Database("db", reference=reference) as db, svdb.Database(reference=reference) as fresh:
        for linkage in ("component", "component", "star", "component", "component"):
            some = rng.sample(files, 7)
            options = {"k": 3, "linkage": linkage, "matching": MATCHINGS[seed], "select": ANY_LENGTH}
            db.dedup(some, sparse=True, members="grown.tsv", **options)
            fresh.dedup(some, keep=False, members="fresh.tsv", **options)
            assert table("grown.tsv") == table("fresh.tsv")


@pytest.mark.slow
def test_compare_in_pieces_is_compare_at_once(monkeypatch):
    rng = random.Random(1)
    text = "".join(repetitive(rng, 400) for _ in range(20)).upper()
    records = list(crowd(rng, text, 200, loci=12))
    sets = [vcf(f"{name}.vcf", *records[n::2], samples=["S"]) for n, name in enumerate(("truth", "calls"))]
    with svdb.Database(reference=fasta({"chr1": text})) as db:
        whole = db.compare(sets[0], sets[1], select=ANY_LENGTH, output="whole")
        monkeypatch.setattr(Runtime, "partition_rows", lambda *_: 50)
        assert db.compare(sets[0], sets[1], select=ANY_LENGTH, output="cut") == whole
    assert records_of("cut/tp-comp.vcf.gz") == records_of("whole/tp-comp.vcf.gz") != []


def test_a_samples_two_deletions_at_one_start_stay_apart_beside_an_insertion():
    records = [f"chr1 100 . N <DEL> . PASS END={end} GT 0/1" for end in (200, 204)]
    calls = vcf("a.vcf", *records, "chr1 900 . N <INS> . PASS SVLEN=50 GT 0/1", samples=["S"])
    with svdb.Database(reference=fasta()) as db:
        assert db.merge(calls).clusters == 3


def test_sparse_is_suggested_before_many_pairs(monkeypatch, caplog):
    monkeypatch.setattr(sparse, "MANY_PAIRS", 1000)
    with svdb.Database(no_reference=True) as db:
        db.dedup(spellings("few.vcf", 30))
        db.dedup(spellings("a.vcf", 60), sparse=True)
        assert "--sparse" not in caplog.text
        db.dedup("a")
    assert caplog.text.count("--sparse") == 1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(7))
@pytest.mark.every_seed
def test_a_query_reaches_all_its_matches(seed, monkeypatch):
    rng = random.Random(seed)
    text = "".join(repetitive(rng, 400) for _ in range(4)).upper()
    records = list(crowd(rng, text, 500, loci=25))
    query, stored = vcf("query.vcf", *records[:12], samples=["Q"]), vcf("stored.vcf", *records[12:], samples=["S"])
    with svdb.Database(reference=fasta({"chr1": text})) as db:
        db.ingest(stored, k=rng.choice([0, 3, 10]), select=ANY_LENGTH)
        options = {"k": {"query": rng.choice([0, 3, 10])}, "matching": MATCHINGS[seed], "select": ANY_LENGTH}
        monkeypatch.setattr(reach, "_LEAST_BATCH", 300)
        assert db.annotate(query, output="near.vcf", **options).matched
        every = np.arange(1000)
        monkeypatch.setattr(annotate, "near_batches", lambda *_: [reach.Batch(Partition(["chr1"]), every, every)])
        db.annotate(query, output="all.vcf", **options)
    assert records_of("near.vcf") == records_of("all.vcf")
