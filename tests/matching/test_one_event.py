"""Real cohorts' hard cases: one event matches itself however it is written, and two events stay two."""

import json
import random
from pathlib import Path

import pytest
from helpers import SEQUENCE, fasta, info_of, records_of, rows, vcf
from rapidfuzz.distance import Levenshtein

import svdb
from svdb.model.long_sequences import pieces

ADAPTIVE = ("--criterion", "adaptive")


def bases(length, seed=0, weights=(1, 1, 1, 1)):
    return "".join(random.Random(f"inserted {seed}").choices("ACGT", weights, k=length))


def with_snps(text, *places):
    return "".join("CGTA"["ACGT".index(base)] if at in places else base for at, base in enumerate(text))


def insertion(name, at, text, info=".", genotype="0/1"):
    base = SEQUENCE[at - 1]
    return f"chr1 {at} {name} {base} {base}{text} . PASS {info} GT {genotype}"


def symbolic(name, at, alt, info):
    return f"chr1 {at} {name} N <{alt}> . PASS {info} GT 0/1"


@pytest.fixture
def merged(cli):
    """Each argument has one person's lines. Gives each cluster's members, by the ID of its representative."""

    def run(*people, options=ADAPTIVE, reference=True):
        lines = [[it] if isinstance(it, str) else it for it in people]
        files = [vcf(f"p{number}.vcf", *own, samples=[f"P{number}"]) for number, own in enumerate(lines)]
        cli("merge", *files, *(["-r", fasta()] if reference else ["--no-reference"]), *options, "-o", "out.vcf")
        return {it[2]: set(info_of(it)["CLUSTER_MEMBERS"].split(",")) for it in records_of("out.vcf")}

    return run


@pytest.mark.parametrize(
    ("info", "clusters"),
    [
        ("CIPOS=0,12", 2),
        ("CIPOS=0,40;CIEND=0,40", 2),
        ("PRECISE;CIPOS=-30,30;CIEND=-30,30", 2),
        ("CIPOS=-30,30;CILEN=-1,1", 2),
        ("IMPRECISE;STDEV_LEN=2.5", 2),
        ("CILEN=-25,25", 1),
        ("PRECISE;STDEV_LEN=30.2", 1),
        ("IMPRECISE;CIPOS=-12,12", 1),
        ("CIPOS=-30,30;CIEND=-30,30", 1),
    ],
)
def test_only_what_states_it_makes_a_length_uncertain(merged, info, clusters):
    assert len(merged(*(symbolic(f"d{n}", 900, "DEL", f"END={900 + n};{info}") for n in (54, 96)))) == clusters


@pytest.mark.parametrize("reference", [True, False])
@pytest.mark.parametrize("gap", [0, 23, 190])
def test_a_rotated_insertion_is_one(merged, reference, gap):
    text = bases(59)
    rotated = with_snps(text[23:] + text[:23], 7, 40)
    assert len(merged(insertion("a", 400, text), insertion("b", 400 + gap, rotated), reference=reference)) == 1


@pytest.mark.parametrize("weights", [(1, 1, 1, 1), (3, 2, 2, 3)])
def test_unrelated_insertions_of_one_length_and_place_stay_apart(merged, weights):
    people = [
        [insertion(f"i{person}.{n}", 400 * n + 100, bases(n * n * 20 + 50, (person, n), weights)) for n in range(7)]
        for person in range(12)
    ]
    assert len(merged(*people, reference=False)) == 12 * 7


@pytest.mark.parametrize("criterion", ["similarity", "adaptive", "overlap", "relaxed"])
@pytest.mark.parametrize("reference", [True, False])
def test_one_persons_two_alleles_stay_two(merged, criterion, reference):
    unit = bases(20)
    first = [insertion("a80", 400, unit * 4), insertion("a100", 400, unit * 5)]
    found = merged(first, insertion("b100", 400, unit * 5), options=["--criterion", criterion], reference=reference)
    assert found == {"a80": {"a80"}, "a100": {"a100", "b100"}}


def test_the_commonest_allele_represents(merged):
    common = [insertion(name, 400, bases(96), "CIPOS=0,2") for name in "abc"]
    assert list(merged(insertion("rare", 400, bases(108), "CIPOS=0,1"), *common)) == ["a"]


def test_a_precise_call_represents_before_estimates(merged):
    estimates = [symbolic(name, 480, "DEL", "END=1500;IMPRECISE;CIPOS=-50,50") for name in "ab"]
    assert list(merged(*estimates, symbolic("exact", 500, "DEL", "END=1500;CIPOS=0,300"))) == ["exact"]


@pytest.mark.parametrize("options", [ADAPTIVE, ()])
@pytest.mark.parametrize("mates", [slice(0, 2), slice(1, 2)])
def test_an_insertion_written_as_breakends(merged, cli, options, mates):
    text, before, after = bases(120), SEQUENCE[299], SEQUENCE[300]
    junction = [
        f"chr1 300 g1 {before} {before}{text}[chr1:301[ . PASS MATEID=g2 GT 0/1",
        f"chr1 301 g2 {after} ]chr1:300]{text}{after} . PASS MATEID=g1 GT 0/1",
    ]
    assert list(merged(junction[mates], insertion("m", 300, text), options=options)) == ["m"]
    assert info_of(records_of("out.vcf")[0])["SUPP"] == "2"
    (result,) = cli("compare", "p1.vcf", "p0.vcf", "-r", "ref.fa", *options, "--json").json["results"]
    assert (result["tp"], result["fp"], result["fn"]) == (1, 0, 0)


def test_the_accession_of_such_breakends_outlasts_the_upgrade(monkeypatch):
    """Formats 1 and 2 took them for a junction."""
    calls = vcf("a.vcf", f"chr1 300 g N N{bases(120)}[chr1:301[ . PASS . GT 0/1", samples=["P"])
    with svdb.Database("db", reference=fasta()) as db:
        with monkeypatch.context() as older:
            older.setattr("svdb.records.spans._IS_INSERTION", "false")
            db.dedup(calls)
        monkeypatch.setattr("svdb.store.catalog.Catalog.is_outdated", True)
        assert db.dedup().accessions["kept"] == 1


def test_large_inversions_match_by_their_length(merged, cli):
    places = [(100_000, 110_000, 600), (1_000_000, 1_200_000, 12_000), (3_000_000, 3_200_000, 3_000)]
    places.append((5_000_000, 5_200_000, 60_000))
    people = (
        [symbolic(f"{name}{n}", start + off * moved, "INV", f"END={end}") for n, (start, end, off) in enumerate(places)]
        for moved, name in enumerate("ab")
    )
    assert sorted(map(len, merged(*people, reference=False).values())) == [1, 1, 2, 2, 2]
    out = cli("explain", "c:1000000-1200000:INV", "c:1012000-1200000:INV", "--no-reference", *ADAPTIVE).out
    assert "12,000 bases apart in all, where 38,850 are allowed" in " ".join(out.split())


@pytest.mark.parametrize("options", [ADAPTIVE, (), ("--linkage", "component")])
@pytest.mark.parametrize("place_and_length", [(720, 280), (700, 310)])
def test_mobile_elements_of_two_families_stay_apart(merged, options, place_and_length):
    at, length = place_and_length
    line = symbolic("l1", 700, "INS:ME:LINE1", "SVLEN=310")
    alus = symbolic("alu", at, "INS:ME:ALU", f"SVLEN={length}"), symbolic("y", at, "INS:ME:AluY", "SVLEN=281")
    found = merged(line, *alus, insertion("spelled", 710, bases(300)), options=options)
    assert len(found) == 2 and not any({"l1"} < it and it & {"alu", "y"} for it in found.values())


def test_a_partly_assembled_insertion_is_held_to_its_ends(merged, cli):
    whole = bases(900)

    def partial(name, text, size=150):
        return symbolic(name, 700, "INS", f"LEFT_SVINSSEQ={text[:size]};RIGHT_SVINSSEQ={text[-size:]}")

    assert len(merged(partial("p", whole), insertion("short", 700, bases(60, 1)))) == 2
    assert (
        "150 assembled bases"
        in cli("dedup", "p0.vcf", "p1.vcf", "-r", "ref.fa", "--db", "db").out
        + cli("explain", "p", "short", "--db", "db", *ADAPTIVE).out
    )
    assert len(merged(partial("p", whole), insertion("other", 700, bases(900, 1)))) == 2
    assert len(merged(partial("p", whole), symbolic("sized", 700, "INS", "SVLEN=60"))) == 2
    assert len(merged(partial("p", whole), partial("q", bases(900, 1)).replace(" 700 ", " 705 "))) == 2
    assert len(merged(partial("p", whole), partial("q", whole, 220).replace(" 700 ", " 705 "))) == 1
    assert list(merged(partial("p", whole), insertion("whole", 705, whole[5:] + whole[:5]))) == ["whole"]


def bubble(at, size, alt):
    return f"chr1 {at} g {SEQUENCE[at - 1 : at + size]} {SEQUENCE[at - 1]}{alt} . PASS . GT 0/1"


def test_the_bases_of_a_pangenomes_allele_tell_its_type(cli):
    old = SEQUENCE[1000:1600]
    turned = old[::-1].translate(str.maketrans("ACGT", "TGCA"))
    alts = [
        turned,
        with_snps(turned, 200, 400),
        with_snps(old[:150], 3) + with_snps(old[550:], 45),
        with_snps(old[:60] + old[62:150], 3) + with_snps(old[550:], 45),
        with_snps(old, 5, 590)[:300] + bases(200) + with_snps(old, 5, 590)[300:],
        bases(300),
        with_snps(old, 10, 296),
        with_snps(old, 10, 200, 266)[:100] + with_snps(old, 200, 266)[102:],
    ]
    lines = (bubble(1000, 600, alt).replace(" g ", f" {number} ") for number, alt in enumerate(alts, 1))
    cli("ingest", vcf("g.vcf", *lines, samples=["P"]), "-r", fasta(), "--db", "db")
    found = rows("select id::int, svtype, start, length from variants order by 1")
    assert [it[:2] for it in found] == list(enumerate(["INV", "INV", "DEL", "DEL", "INS", "MIX"], 1))
    for (_, _, start, length), expected in zip(found[2:5], [(1150, 400), (1150, 402), (1300, 200)], strict=True):
        assert (start, length) == pytest.approx(expected, abs=12)


def test_long_sequences_are_compared_in_pieces():
    rng = random.Random(1)
    one = bases(70_000)
    noisy = "".join(rng.choice("ACGT") if rng.random() < 0.02 else base for base in one if rng.random() > 0.004)
    other = noisy[:20_000] + noisy[29_000:]
    ones, others = pieces(one.encode(), other.encode())
    assert (b"".join(ones), b"".join(others)) == (one.encode(), other.encode())
    assert max(map(min, zip(map(len, ones), map(len, others), strict=True))) <= 4_000
    exact = Levenshtein.distance(one, other, score_hint=11_000)
    assert exact <= sum(map(Levenshtein.distance, ones, others)) <= 1.01 * exact
    calls = vcf("a.vcf", *(insertion(".", 500, it) for it in (one, other, bases(70_000, 1))), samples=["P"])
    with svdb.Database(reference=fasta()) as db:
        assert db.dedup(calls).clusters == 2


@pytest.mark.parametrize(("genotype", "agreeing"), [("1/1", 1), ("0/1", 0)])
def test_genotypes_are_compared_under_haplotypes(cli, genotype, agreeing):
    truth = vcf("truth.vcf", "chr1 1000 t N <DEL> . . END=1400 GT 1/1", samples=["a"])
    parts = (f"chr1 {at} . N <DEL> . . END={at + 200} GT {genotype}" for at in (1000, 1202))
    cli("compare", truth, vcf("calls.vcf", *parts, samples=["a"]), "-r", fasta(), "--haplotypes", "-o", "bench")
    summary = json.loads(Path("bench/summary.json").read_text())
    assert (summary["TP-base_TP-gt"], summary["TP-base_FP-gt"]) == (agreeing, 1 - agreeing)
    assert (summary["TP-comp_TP-gt"], summary["gt_concordance"]) == (2 * agreeing, agreeing)


def test_the_recipe_for_reciprocal_overlap_lists_no_insertion(cli):
    page = (Path(__file__).parents[2] / "docs/tables.md").read_text()
    recipe = page.partition("reciprocal overlap")[2].split("```")[1].removeprefix("sql")
    calls = vcf("a.vcf", insertion("a", 400, bases(300)), insertion("b", 402, bases(300)), samples=["P"])
    cli("dedup", calls, "-r", fasta(), "--db", "db")
    assert len(rows("from pairs")) == 1 and rows(recipe) == []
