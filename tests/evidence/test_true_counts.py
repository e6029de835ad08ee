"""Simulated families are written in several forms, and merge, annotate and SQL must find the true counts.

The oracle knows only the people, and none of svdb's rules.
"""

import os
import random
from typing import NamedTuple

import pytest
from helpers import bed, info_of, records_of, site, vcf, write

import svdb

CONTIGS = ["##contig=<ID=chr1>", "##contig=<ID=chrX,length=156040895>", "##contig=<ID=chrY>"]
STARTS = {"chr1": [10_000, 20_000, 30_000], "chrX": [50_000, 3_000_000, 4_000_000, 155_800_000], "chrY": [5_000_000]}
PSEUDOAUTOSOMAL = (50_000, 155_800_000)


class Variant(NamedTuple):
    chrom: str
    start: int
    kind: str


class Assay(NamedTuple):
    """What a caller's files could see."""

    starts: tuple | None = None
    kind: str | None = None

    def sees(self, variant):
        return variant.start in (self.starts or [variant.start]) and self.kind in (None, variant.kind)


class Human:
    def __init__(self, rng, name, family, variants):
        self.name, self.family, self.sex = name, family, rng.choice("MF")
        self.population, self.assays = rng.choice(["north", "south"]), []
        self.dosage = {it: sum(rng.random() < 0.35 for _ in range(self.copies(it))) for it in variants}

    def copies(self, variant):
        if variant.chrom == "chrY":
            return int(self.sex == "M")
        return 1 if variant.chrom == "chrX" and self.sex == "M" and variant.start not in PSEUDOAUTOSOMAL else 2

    def is_seen(self, variant):
        return self.copies(variant) > 0 and any(assay.sees(variant) for assay in self.assays)

    def genotype(self, variant, style, blank):
        """A caller writes one copy as it is, or as two of the same, or as GATK-SV does."""
        copies, dosage = self.copies(variant), self.dosage[variant]
        if not dosage and (blank or not copies):
            return "./."
        if copies == 1:
            return {"haploid": ("0", "1"), "doubled": ("0/0", "1/1"), "gatk": ("0/0", "0/1")}[style][dosage]
        return ("0/0", "0/1", "1/1")[dosage]


def true_counts(people, variant):
    seen = [it for it in people if it.is_seen(variant)]
    carriers = [it for it in seen if it.dosage[variant]]
    return {
        "occurrences": len(carriers),
        "total": len(seen),
        "ac": sum(it.dosage[variant] for it in seen),
        "an": sum(it.copies(variant) for it in seen),
        "homozygotes": sum(it.dosage[variant] == 2 for it in seen),
        "hemizygotes": sum(it.copies(variant) == 1 for it in carriers),
        "families": len({it.family for it in carriers}),
    }


def record(variant, rest=""):
    return site(variant.start, f"<{variant.kind}>", rest, chrom=variant.chrom)


def draw(rng):
    """The variants, the people, their samples, and each file with how it is to be read."""
    variants = [Variant(chrom, it, rng.choice(["DEL", "DUP"])) for chrom, starts in STARTS.items() for it in starts]
    assays = [Assay(), Assay(), Assay(kind="DEL"), Assay(starts=tuple(it.start for it in rng.sample(variants, 4)))]
    people, samples, files = [], {}, {}
    for family in range(rng.randint(3, 5)):
        members = [Human(rng, f"P{family}{letter}", f"F{family}", variants) for letter in "abc"[: rng.randint(1, 3)]]
        people += members
        for caller in range(rng.randint(1, 3)):
            called = members if caller == 0 else rng.sample(members, rng.randint(1, len(members)))
            for group in [called] if rng.random() < 0.5 else [[it] for it in called]:
                names = [rng.choice([it.name, f"{it.name}-blood", f"{it.name}-saliva"]) for it in group]
                samples |= dict(zip(names, group, strict=True))
                name = f"file{len(files)}.vcf"
                files[name] = write_calls(rng, name, variants, dict(zip(names, group, strict=True)), rng.choice(assays))
    return variants, people, samples, files


def write_calls(rng, name, variants, samples, assay):
    style, blank = rng.choice(["haploid", "doubled", "gatk"]), len(samples) > 1 and rng.random() < 0.4
    for human in samples.values():
        human.assays.append(assay)
    called = [it for it in variants if assay.sees(it) and any(human.dosage[it] for human in samples.values())]
    lines = (record(it, "GT " + " ".join(who.genotype(it, style, blank) for who in samples.values())) for it in called)
    vcf(name, *lines, samples=list(samples), meta=CONTIGS)
    targets = [(it.chrom, it.start + 400, it.start + 500) for it in variants if it.start in (assay.starts or ())]
    covers = bed(f"{name}.targets", *targets) if targets else None
    return {"covers": covers, "covers_types": [assay.kind] if assay.kind else [], "no_call_as_ref": blank}


def write_sheet(rng, samples):
    separator, words = rng.choice([("\t", {"M": "1", "F": "2"}), (",", {"M": "male", "F": "Female"}), (";", {})])
    lines = [("Sample", "Person", "Family", "Sex", "Population")]
    lines += [(name, it.name, it.family, words.get(it.sex, it.sex), it.population) for name, it in samples.items()]
    return write("people.txt", "".join(separator.join(line) + "\n" for line in lines))


def build(rng, files, sheet):
    """By hand, or as a job."""
    if rng.random() < 0.5:
        with svdb.Database("db", no_reference=True) as db:
            for name, options in files.items():
                db.ingest(name, reading=svdb.Reading(cohort="lab", sample_sheet=sheet, **options))
            db.dedup()
        return
    job = f'db = "db"\nno_reference = true\nsample_sheet = "{sheet}"\n'
    for name, options in files.items():
        job += f'[[source]]\nfiles = "{name}"\ncohort = "lab"\n'
        job += "".join(f"{key} = {'true' if it is True else repr(it)}\n" for key, it in options.items() if it)
    svdb.curate(write("job.toml", job))


@pytest.mark.parametrize("seed", range(int(os.environ.get("SVDB_PEOPLE_SEEDS", "6"))))
def test_merge_annotate_and_sql_give_the_true_counts(seed):
    rng = random.Random(seed)
    variants, people, samples, files = draw(rng)
    build(rng, files, write_sheet(rng, samples))
    truth = {it: true_counts(people, it) for it in variants}
    carried = [it for it in variants if truth[it]["occurrences"]]
    northern = [it for it in people if it.population == "north"]

    with svdb.Database("db", keep=False) as db:
        query = f"""select {", ".join(truth[variants[0]])} from frequencies
            where population is not distinct from ? order by cluster_id"""
        assert db.sql(query, [None]).to_dicts() == [truth[it] for it in carried]
        assert db.sql(query, ["north"]).to_dicts() == [true_counts(northern, it) for it in carried if northern]
        db.merge(output="merged.vcf", missing_as_ref=True, genotype=rng.choice(["majority", "representative"]))
        db.annotate(vcf("query.vcf", *map(record, variants)), "annotated.vcf")

    merged = [(int(info_of(it)["AC"]), int(info_of(it)["AN"]), len(it[9:])) for it in records_of("merged.vcf")]
    assert merged == [(truth[it]["ac"], truth[it]["an"], len(people)) for it in carried]
    for variant, info in zip(variants, map(info_of, records_of("annotated.vcf")), strict=True):
        counts = truth[variant]
        if not counts["total"]:
            assert info.get("FRQ", ".") == "."
            continue
        assert (int(info["OCC"]), int(info["FRQ_N"])) == (counts["occurrences"], counts["total"])
        assert float(info["MAX_FRQ_AF"]) == pytest.approx(counts["ac"] / counts["an"], rel=1e-5)
        if (north := true_counts(northern, variant))["total"]:
            assert float(info["FRQ_north"]) == pytest.approx(north["occurrences"] / north["total"], rel=1e-5)
