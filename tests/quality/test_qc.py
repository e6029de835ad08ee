"""qc and the tables cluster_qc and redundancy, on simulated people, against plain counting."""

import itertools
import math
import random
from pathlib import Path

import pytest
from helpers import bed, info_of, records_of, rows, site, vcf, write

import svdb


def exact_hwe(hom_ref, het, hom_alt):
    def ways(hets):
        half = (het - hets) // 2
        return (
            2**hets * math.comb(hom_ref + het + hom_alt, hets) * math.comb(hom_ref + hom_alt + 2 * half, hom_ref + half)
        )

    weights = [ways(hets) for hets in range(het % 2, het + 2 * min(hom_ref, hom_alt) + 1, 2)]
    return sum(it for it in weights if it <= ways(het)) / sum(weights)


def can_inherit(child, father, mother):
    """Each is a list of their alleles. A son's one X is from his mother."""
    if len(child) == 1:
        return child[0] in mother
    return any(sorted(child) == sorted(pair) for pair in itertools.product(father, mother))


def simulated_people(rng, error=0.02):
    """Eight of each sex, and two trios among them with their children. A tenth of the variants are on X."""
    variants = [
        ("chrX" if n % 10 == 0 else "chr1", 10_000 + 3_000 * n, rng.choice([0.02, 0.02, 0.4])) for n in range(3000)
    ]
    sexes = {f"{sex}{number}": sex for sex in "MF" for number in range(8)} | {"son": "M", "daughter": "F"}
    parents = {"son": ("M0", "F0"), "daughter": ("M1", "F1")}
    genomes = {}
    for name, sex in sexes.items():
        genomes[name] = {}
        for chrom, start, frequency in variants:
            if name in parents:
                alleles = [rng.choice(genomes[parent][chrom, start]) for parent in parents[name]]
            else:
                alleles = [int(rng.random() < frequency) for _ in range(2)]
            alleles = [0, 0] if rng.random() < error else alleles
            genomes[name][chrom, start] = alleles[1:] if (chrom, sex) == ("chrX", "M") else alleles
    return genomes, sexes, parents


def build(genomes, sexes, parents):
    lines = [
        site(
            start,
            chrom=chrom,
            rest="GT " + " ".join("/".join(map(str, (it[chrom, start] * 2)[:2])) for it in genomes.values()),
        )
        for chrom, start in next(iter(genomes.values()))
    ]
    ped = "".join(f"{name} {name} {' '.join(parents.get(name, '00'))} {sexes[name]} 0\n" for name in genomes)
    with svdb.Database("db", no_reference=True) as db:
        db.merge(vcf("all.vcf", *lines, samples=genomes), reading=svdb.Reading(sample_sheet=write("all.ped", ped)))
        return db.qc()


def test_a_sound_cohort_has_no_finding_and_its_variants_have_their_tests(cli):
    genomes, sexes, parents = simulated_people(random.Random(0))
    result = build(genomes, sexes, parents)
    assert not result.findings and not result.not_tested
    assert {it.person: it.called_sex[0].upper() for it in result.people} == sexes
    assert result.discovery[-1] == (18, sum(any(1 in it[place] for it in genomes.values()) for place in genomes["son"]))

    tests = """select chrom, start, hom_ref, het, hom_alt, hwe_p, mendel_errors
        from cluster_qc join clusters using (cluster_id)"""
    errors = 0
    for chrom, start, *counts, p_value, found in rows(tests):
        at = {name: genome[chrom, start] for name, genome in genomes.items()}
        founders = [sum(it) for name, it in at.items() if len(it) == 2 and name not in parents]
        assert counts == [founders.count(dosage) for dosage in range(3)] and p_value == pytest.approx(
            exact_hwe(*counts)
        )
        trios = [
            trio for child, two in parents.items() if 1 in itertools.chain(*(trio := [at[it] for it in (child, *two)]))
        ]
        assert found == (sum(not can_inherit(*trio) for trio in trios) if trios else None)
        errors += found or 0
    assert sum(trio["errors"] for trio in result.trios) == errors > 10
    cli("export", "--db", "db", "--clusters", "--qc", "-o", "out.vcf")
    assert sum(int(info_of(it).get("MENDEL_ERRORS", 0)) for it in records_of("out.vcf")) == errors
    assert "No duplicate, wrong sex" in cli("qc", "--db", "db").out


def test_planted_faults_are_found(cli):
    rng = random.Random(1)
    genomes, sexes, parents = simulated_people(rng)
    genomes["again"] = {place: it if rng.random() < 0.85 else [0] * len(it) for place, it in genomes["F5"].items()}
    genomes["son"], genomes["M0"] = genomes["M0"], genomes["son"]
    genomes["F7"] = {place: it if rng.random() < 0.4 else [0, 0] for place, it in genomes["F7"].items()}
    result = build(genomes, sexes | {"again": "F", "M6": "F"}, parents)
    assert {(it.kind, *it.people) for it in result.findings} == {
        ("duplicate", "F5", "again"),
        ("parent", "son", "F0"),
        ("sex", "M6"),
        ("outlier", "F7"),
    }
    cli("report", "--db", "db", "-o", "report.html")
    assert "The sheet says female, and the calls male" in Path("report.html").read_text()


def test_a_few_people_are_not_declared_sound(cli):
    for name in ("kid", "dad", "mum"):
        vcf(f"{name}.vcf", site(1_000, rest="GT 0/1"), samples=[name])
    sheet = write("trio.ped", "F kid dad mum 1 2\nF dad 0 0 1 1\nF mum 0 0 2 1\n")
    cli("merge", "kid.vcf", "dad.vcf", "mum.vcf", "--sample-sheet", sheet, "--no-reference", "--db", "db")
    assert len(cli("qc", "--db", "db", "--json").json["not_tested"]) == 4
    assert "Overlap between people" in cli("report", "--db", "db", "-o", "report.html").out
    cli("dedup", bed("a.bed", ("chr1", 5, 500)), "--db", "db")
    assert "nobody to check" in cli("qc", "--db", "db", code=1).err


@pytest.mark.parametrize("seed", range(3))
def test_redundancy_counts_records_and_no_insertion_as_missed(seed):
    rng = random.Random(seed)
    for study in "abc":
        places = [
            (1_000 * rng.randrange(1, 15) + rng.choice([0, 0, 15, 25]), rng.choice(["DEL", "INS"])) for _ in range(20)
        ]
        bed(f"{study}.bed", *(("chr1", start, start + 40 * (kind == "DEL"), ".", kind) for start, kind in places))
    with svdb.Database("db", no_reference=True) as db:
        db.dedup(["a.bed", "b.bed", "c.bed"], sparse=seed == 1)
    records = rows("select variant_id, cluster_id, study, start, svtype from variants join members using (variant_id)")
    expected = []
    for study, other in itertools.product("abc", [*"abc", None]):
        overlaps = [
            [(40 - abs(start - it[3])) / 40 if kind == "DEL" else None for it in partners]
            for number, cluster, own, start, kind in records
            if own == study
            if (partners := [it for it in records if it[1] == cluster and it[0] != number and other in (None, it[2])])
        ]
        best = [max(it) for it in overlaps if None not in it]
        expected.append(
            (study, other, 20, len(overlaps), len(best), *(sum(it < rule for it in best) for rule in (0.5, 0.7)))
        )
    assert rows("from redundancy order by study, other nulls last") == expected
