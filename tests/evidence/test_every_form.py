"""One cohort, written in every form, gives its true counts in every command. The oracle is the table of genotypes."""

import os
import random
from pathlib import Path

import pytest
from helpers import bed, info_of, records_of, site, vcf

import svdb

GENOTYPES = {0: "0/0", 1: "0/1", 2: "1/1", None: "./."}


class Cohort:
    """Each site has a deletion and a duplication. A person has 0, 1 or 2 of an allele, or is unknown at the site."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.people = [f"P{number}" for number in range(rng.randint(4, 9))]
        self.population = {name: "XY"[number % 2] for number, name in enumerate(self.people)}
        self.dose = {}
        for start in range(1000, 19000, 3000):
            share = rng.random()
            for name in self.people:
                alt, dose = rng.choice(["<DEL>", "<DUP>"]), sum(rng.random() < share for _ in "12")
                known = rng.random() > 0.15
                for each in ("<DEL>", "<DUP>"):
                    self.dose.setdefault((start, each), {})[name] = dose * (each == alt) if known else None
        self.starts = sorted({start for start, _ in self.dose})

    def truth(self, variant, population=None):
        doses = [it for name, it in self.dose[variant].items() if population in (None, self.population[name])]
        known = [it for it in doses if it is not None]
        counts = {"carriers": sum(map(bool, known)), "people": len(known), "ac": sum(known), "an": 2 * len(known)}
        return counts | {"hom": known.count(2), "unknown": len(doses) - len(known)}

    def single_sample_files(self):
        def own(name):
            for (start, alt), doses in self.dose.items():
                if doses[name] != 0 or self.rng.random() < 0.2:
                    yield site(start + self.rng.randint(-5, 5), alt, f"GT {GENOTYPES[doses[name]]}")

        return [vcf(f"{name}.vcf", *own(name), samples=["SAMPLE"]) for name in self.people]

    def joint(self):
        records = (site(*it, f"GT {' '.join(map(GENOTYPES.get, doses.values()))}") for it, doses in self.dose.items())
        return [vcf("joint.vcf", *records, samples=self.people)]

    def multiallelic(self):
        def genotype(lost, gained):
            return GENOTYPES[lost] if not gained else GENOTYPES[gained].replace("1", "2")

        records = (site(at, "<DEL>,<DUP>", "GT " + " ".join(map(genotype, *self._both(at)))) for at in self.starts)
        return [vcf("multi.vcf", *records, samples=self.people)]

    def copy_numbers(self):
        def cell(lost, gained):
            return "./.:" + ("." if lost is None else str(2 - lost + gained))

        records = (site(at, alt, "GT:CN " + " ".join(map(cell, *self._both(at)))) for at, alt in self.dose)
        return [vcf("cn.vcf", *records, samples=self.people)]

    def sites_only(self):
        def counts(variant):
            for prefix, population in (("", None), ("X_", "X"), ("Y_", "Y")):
                yield "{0}AC={ac};{0}AN={an};{0}N_HOMALT={hom}".format(prefix, **self.truth(variant, population))

        return [vcf("sites.vcf", *(site(*variant, info=";".join(counts(variant))) for variant in self.dose))]

    def _both(self, start):
        return (self.dose[start, alt].values() for alt in ("<DEL>", "<DUP>"))


def by_variant(name):
    return {(round(int(record[1]), -3), record[4]): record for record in records_of(name)}


@pytest.mark.parametrize("form", ["single_sample_files", "joint", "multiallelic", "copy_numbers", "sites_only"])
@pytest.mark.parametrize("seed", range(int(os.environ.get("SVDB_COHORT_SEEDS", "2"))))
def test_every_form_gives_the_true_counts(form, seed):
    cohort = Cohort(seed)
    files, by_alleles = getattr(cohort, form)(), form == "sites_only"
    seen, among = ("ac", "an") if by_alleles else ("carriers", "people")
    panel = bed("panel.tsv", *cohort.population.items())
    reading = svdb.Reading(samples_by_file=True)
    with svdb.Database(no_reference=True) as db:
        db.merge(files, output="merged.vcf", missing_as_ref=True, reading=reading)
        db.annotate(vcf("q.vcf", *(site(*variant) for variant in cohort.dose)), "out.vcf", panel=panel)
        if not by_alleles:
            db.enrich(panel=panel)
        place = "(start + 500) // 1000 * 1000 as start, '<' || svtype || '>' as alt"
        rows = db.sql(f"select {place}, frequencies.* from frequencies join clusters using (cluster_id)").to_dicts()
        enriched = db.sql(
            f"select {place}, population, carriers, samples from cluster_populations join clusters using (cluster_id)"
        )
    merged, annotated = by_variant("merged.vcf"), by_variant("out.vcf")
    in_sql = {(row["start"], row["alt"], row["population"]): row for row in rows}

    for variant, doses in cohort.dose.items():
        info, true = info_of(annotated[variant]), cohort.truth(variant)
        exact = not (form == "copy_numbers" and variant[1] == "<DUP>" and true["hom"])  # four copies may be 1 + 3
        for population in (None, "X", "Y"):
            own, suffix = cohort.truth(variant, population), f"_{population}" if population else ""
            if own[seen] or (own[among] if by_alleles else not own["unknown"]):
                assert (int(info[f"OCC{suffix}"]), float(info[f"FRQ{suffix}"])) == pytest.approx(
                    (own[seen], own[seen] / own[among]), rel=1e-5
                )
            elif not by_alleles:
                assert info[f"FRQ{suffix}"] == "."
            if own[seen]:
                row = in_sql[*variant, population]
                assert (row["occurrences"], row["total"]) == (own[seen], own[among])
                assert not exact or (row["ac"], row["an"], row["homozygotes"]) == (own["ac"], own["an"], own["hom"])
                assert by_alleles or not population or (*variant, population, own[seen], own[among]) in enriched.rows()
        if true[seen]:
            assert float(info["MAX_FRQ"]) == pytest.approx(true[seen] / true[among], rel=1e-5)
            assert info["MAX_FRQ_HOM"] == (str(true["hom"]) if exact else ".")
            assert (
                float(info["MAX_FRQ_AF"]) == pytest.approx(true["ac"] / true["an"], rel=1e-5)
                if exact
                else info["MAX_FRQ_AF"] == "."
            )
            counts = [info_of(merged[variant]).get(key) for key in ("AC", "AN")]
            assert counts == ([str(true["ac"]), str(true["an"])] if exact else [None, None])
            if not by_alleles:
                written = ["/".join(sorted(cell.split(":")[0].split("/"))) for cell in merged[variant][9:]]
                assert written == [GENOTYPES[it] if exact or it != 2 else "./1" for it in doses.values()]
    assert all(cohort.truth(tuple(row[:2]), row[2])["carriers"] for row in enriched.rows()) and Path("out.vcf").exists()
