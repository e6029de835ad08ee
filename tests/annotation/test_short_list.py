"""From a new case to a short list: the job's own answer, leaving out, sources, verdicts, cover, inheritance, tables."""

import gzip
import os
from pathlib import Path

import openpyxl
import pytest
from helpers import bed, info_of, records_of, rows, site, table, vcf, write

import svdb

JOB = 'db = "db"\nno_reference = true\n{top}\n[[source]]\nfiles = "cases/*"\ncohort = "lab"\n{more}\n'
FAMILY = "F kid dad mum 1 2\nF dad 0 0 1 1\nF mum 0 0 2 1\n"


def job(more="", top=""):
    return svdb.curate(write("job.toml", JOB.format(top=top, more=more)))


def call(start, genotype="0/1", *, stop=None, name=".", chrom="chr1", kind="DEL", passes=True):
    end = f"END={stop or start + 1_000}"
    return f"{chrom} {start} {name} N <{kind}> . {'PASS' if passes else 'LowQual'} {end} GT {genotype}"


def person(name, *calls, folder="cases"):
    return vcf(f"{folder}/{name}.vcf", *calls, samples=[name])


@pytest.fixture
def annotate(cli):
    def run(query, keys, *arguments):
        run.err = cli("annotate", query, *arguments, "--db", "db", "-o", "out.vcf").err
        return [" ".join(info_of(it).get(key, "-") for key in keys.split()) for it in records_of("out.vcf")]

    return run


def test_the_jobs_criterion_filters_and_exclusions(annotate, cli):
    person("A", call(1_000, stop=9_000), call(20_000), call(40_000, name="artefact"))
    person("B", call(1_060, stop=9_060), call(20_000, passes=False), call(40_000, name="real"))
    query = person("NEW", call(1_200, stop=9_200), call(20_000), call(40_000), folder=".")
    write("decisions.tsv", "exclude\tA:artefact\t\tARTEFACT of the aligner\n")
    settings = '[dedup]\ncriterion = "adaptive"\npass_only = true\n'
    job(settings, 'decisions = "decisions.tsv"')
    assert annotate(query, "OCC") == ["0", "2", "2"]
    assert "criterion adaptive" in annotate.err and "do not select or that a decision excludes" in annotate.err
    assert not cli("explain", "chr1:1000-9000", "chr1:1200-9200", "--db", "db", "--json").json["similar"]

    job(settings + "[annotate]", 'decisions = "decisions.tsv"')
    assert annotate(query, "OCC VERDICT VERDICT_REASON") == [
        "2 - -",
        "1 - -",
        "1 excluded ARTEFACT%20of%20the%20aligner",
    ]
    assert not annotate.err and rows("select occurrences from frequencies order by cluster_id") == [(2,), (1,), (1,)]
    assert cli("explain", "chr1:1000-9000", "chr1:1200-9200", "--db", "db", "--json").json["similar"]
    assert annotate(query, "OCC", "--criterion", "similarity") == ["0", "1", "1"]
    job(settings + '[annotate]\nmax_frq = 0.6\nprefix = "LAB_"', 'decisions = "decisions.tsv"')
    assert (annotate(query, "LAB_OCC"), annotate(query, "LAB_OCC", "--max-frq", 1)) == (["1", "1"], ["2", "1", "1"])


def test_a_stored_call_has_its_row_of_the_table_frequencies(annotate):
    """The three form a chain, so the first does not itself match the last."""
    for name, start in (("A", 1_000), ("B", 1_020), ("C", 1_040)):
        person(name, call(start, name="call"))
    job("[annotate]")
    assert annotate("cases/A.vcf", "OCC") == ["3"] and rows("select occurrences from frequencies") == [(3,)]
    assert annotate(person("NEW", call(1_000), folder="."), "OCC") == ["2"]


@pytest.mark.parametrize("is_joint", [False, True])
def test_a_proband_and_their_family_are_left_out_of_both_sides(annotate, is_joint):
    genotypes = {
        "kid": ("0/1", "0/1"),
        "dad": ("0/1", "0/1"),
        "mum": ("0/0", "0/0"),
        "X": ("0/0", "1/1"),
        "Y": ("0/0", "0/0"),
    }
    if is_joint:
        cells = [" ".join(it[number] for it in genotypes.values()) for number in range(2)]
        vcf("cases/all.vcf", call(1_000, cells[0], name="private"), call(9_000, cells[1]), samples=genotypes)
    else:
        for name, own in genotypes.items():
            person(name, *(call(start, it) for start, it in zip((1_000, 9_000), own, strict=True) if it != "0/0"))
    job(top=f'sample_sheet = "{write("family.ped", FAMILY)}"')
    query = person("kid", call(1_000), call(9_000), folder=".")
    assert annotate(query, "OCC FRQ_N") == ["2 5", "3 5"] and "kid is in the database too" in annotate.err
    assert annotate(query, "OCC FRQ_N", "--leave-out", "self") == ["1 4", "2 4"] and not annotate.err
    assert annotate(query, "OCC FRQ_N MAX_FRQ", "--leave-out", "family") == ["0 2 0", "1 2 0.5"]
    assert annotate(query, "FRQ_N MATCH_IDS", "--leave-out", "family", "--leave-out", "Y", "--max-frq", 0.01) == ["1 -"]
    with svdb.Database("db") as db, pytest.raises(svdb.InputError, match="no such sample"):
        db.annotate(query, "out.vcf", leave_out="kit")


@pytest.fixture
def three_sources():
    person("A", call(1_000, "1/1"), call(50_000, chrom="chrX"), call(70_000, stop=90_000))
    for name in "BCD":
        person(name, call(70_002, stop=90_002))
    vcf(
        "gnomad.vcf",
        site(1_001, info="AC=40;AN=2000;N_HOMALT=3"),
        site(9_000, info="AC=2;AN=1800"),
        site(9, info="AC=1;AN=2000", chrom="chrX"),
    )
    vcf(
        "clinvar.vcf",
        site(1_003, info="CLNSIG=Benign"),
        site(1_001, info="CLNSIG=Pathogenic,_low_penetrance", name="best"),
    )
    job(
        '[[source]]\nfiles = ["gnomad.vcf", "clinvar.vcf"]',
        f'sample_sheet = "{write("people.csv", "sample,sex" + chr(10) + "A,M")}"',
    )
    calls = [call(1_000), call(9_000), call(50_000, chrom="chrX"), call(85_000, stop=95_000), call(80_000, kind="INV")]
    return person("NEW", *calls, folder=".")


def test_each_source_by_itself(three_sources, annotate):
    keys = "lab_OCC lab_N lab_FRQ lab_AF lab_HOM lab_HEMI gnomad_OCC gnomad_N swegenAF gnomad_HOM clinvar_FRQ"
    assert annotate(three_sources, keys, "--per-source", "--key", "swegenAF=gnomad_AF") == [
        "1 4 0.25 0.25 1 0 40 2000 0.02 3 .",
        "0 4 0 0 0 0 2 1800 0.00111111 . .",
        "1 4 0.25 0.142857 0 1 0 2000 . . .",
        "0 4 0 0 0 0 0 2000 . . .",
        "0 4 0 0 0 0 . . . . .",
    ]
    assert len(annotate(three_sources, "OCC", "--max-frq", 0.01, "--max-frq", "lab=0.3")) == 4
    assert len(annotate(three_sources, "OCC", "--max-occ", "gnomad=1", "--max-occ", "lab=0")) == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--max-frq", "gnomda=0.1"], "which is no source"),
        (["--key", "Obs=NOTHING"], "writes no key NOTHING"),
        (["--key", "OCC=FRQ"], "to two keys"),
        (["--copy", "clinvar:CLNSIGN"], "They have CLNSIG"),
        (["--only", "genic"], "need genes"),
        (["--max-frq", "often"], "Give a frequency"),
    ],
)
def test_a_misspelt_option_is_refused(three_sources, cli, words, message):
    assert message in cli("annotate", three_sources, "--db", "db", *words, code=2).err


def test_a_field_of_the_best_match_and_the_cover(three_sources, annotate):
    copied = annotate(three_sources, "clinvar_CLNSIG clinvar_ID", "--copy", "clinvar:CLNSIG", "--copy", "clinvar:ID")
    assert copied[:2] == ["Pathogenic,_low_penetrance best", "- -"]
    ((accession, stop),) = rows("select accession, stop from clusters where size = 4 and start > 60000")
    covers = annotate(three_sources, "COVER COVER_ID", "--cover", 0.01)
    assert covers[1] == covers[4] == "0 ." and covers[3] == f"{(stop - 85_000) / 10_000:g} {accession}"
    assert [it[0] for it in annotate(three_sources, "COVER", "--cover", 0.5)] == ["0", "0", "0", "0", "0"]
    assert annotate(three_sources, "COVER", "--cover", 0.1, *(f"--leave-out={it}" for it in "ABCD"))[3] == "0"


def test_a_verdict_reaches_the_next_case_and_outlasts_its_patient(annotate, cli):
    person("A", call(1_000, name="a1"), call(9_000, name="a2"))
    person("B", call(1_010), call(9_000))
    lines = [
        "verdict\tA:a1\tLikely pathogenic\tsegregates; PMID=1\tRK\t2026-03-01",
        "verdict\ta2\tbenign",
        "note\ta2\t\tseen",
    ]
    write("decisions.tsv", "\n".join(lines))
    job(top='decisions = "decisions.tsv"')
    query = person("NEW", call(1_030), call(9_005), call(30_000), folder=".")
    said = "likely_pathogenic segregates%3B%20PMID%3D1%20(RK%202026-03-01) -"
    assert annotate(query, "VERDICT VERDICT_REASON VERDICT_NOTE") == [said, "benign . seen", "- - -"]
    assert annotate(query, "VERDICT", "--max-frq", 0.01) == ["likely_pathogenic", "-"]
    assert (
        "verdict A:a1 likely_pathogenic (line 1): segregates; PMID=1 (RK 2026-03-01)"
        in cli("show", "a1", "--db", "db").out
    )
    os.remove("cases/A.vcf")
    job(top='decisions = "decisions.tsv"')
    assert annotate(person("NEW", call(1_005), folder="."), "VERDICT") == ["likely_pathogenic"]
    write("decisions.tsv", "verdict\ta1\tpathogenc\n")
    assert "line 1: 'pathogenc' is no class" in cli("curate", "job.toml", code=1).err


def test_inheritance(annotate):
    person("dad", call(1_000), call(20_000), call(40_000, "./."), call(50_300), call(9_000, chrom="chrX"))
    person("mum", call(10_000), call(20_000), call(60_000, passes=False), call(19_000, chrom="chrX"), folder="exomes")
    exomes = '[[source]]\nfiles = "exomes/*"\ncovers = "chr1:1-65000 chrX"\n[dedup]\npass_only = true\n[annotate]'
    job(exomes, f'sample_sheet = "{write("family.ped", FAMILY)}"')
    calls = [*map(call, (1_000, 10_000, 20_000, 30_000, 40_000, 50_000, 60_000, 70_000))]
    query = person("kid", *calls, call(9_000, chrom="chrX"), call(19_000, chrom="chrX"), folder=".")
    assert annotate(query, "INHERITANCE INHERITANCE_NEAR_MISS", "--inheritance", "--leave-out", "family") == [
        *("paternal .", "maternal .", "both .", "de_novo .", "unknown .", "de_novo father", "de_novo mother"),
        *("unknown .", "de_novo .", "maternal ."),
    ]
    assert len(annotate(query, "OCC", "--only", "de_novo")) == 6
    assert set(annotate(person("stranger", *calls, folder="."), "INHERITANCE", "--inheritance")) == {"unknown"}
    assert "no name in the sample sheet" in annotate.err
    cells = ["0/0 0/1 0/1", "0/0 0/1 0/0", "./. 0/1 0/0", "0/1 0/0 0/0"]
    trio = vcf(
        "trio.vcf", *(call(100_000 + 9_000 * n, it) for n, it in enumerate(cells)), samples=["mum", "kid", "dad"]
    )
    assert annotate(trio, "INHERITANCE", "--inheritance") == ["paternal", "de_novo", "unknown", "."]


def test_a_table_for_people(three_sources, cli):
    genes = write("genes.gtf", 'chr1\t.\tCDS\t1500\t1600\t.\t+\t.\tgene_id "G1.2"; gene_name "MARCH1";\n')
    query = bed("calls.bed", ("chr1", 1_000, 2_000, "=1+1", "DEL"), ("chr1", 30_000, 30_000, "far", "INS"))
    for name in ("out.xlsx", "out.tsv", "out.csv", "out.vcf"):
        cli("annotate", query, "--db", "db", "--genes", genes, "--per-source", "--key", "obs=OCC", "-o", name)
    workbook = openpyxl.load_workbook("out.xlsx")
    heading, first, _ = workbook["Calls"].iter_rows()
    cells = {name.value: (cell.value, cell.data_type) for name, cell in zip(heading, first, strict=True)}
    expected = {
        "id": ("=1+1", "s"),
        "start": (1001, "n"),
        "end": (2000, "n"),
        "PREDICTED_LOF": ("MARCH1", "s"),
        "genes": ("LOF: MARCH1", "s"),
        "lab_N": (4, "n"),
    }
    assert cells.items() >= expected.items() and workbook["About"]["B3"].value == "db, after run 1"
    one, two = table("out.tsv")
    assert (one["id"], one["PREDICTED_LOF"], two["start"], two["PREDICTED_NEAREST_TSS"]) == (
        "'=1+1",
        "MARCH1",
        "30000",
        "MARCH1",
    )
    assert "calls.bed" in one["produced_by"] and ",'MARCH1," in Path("out.csv").read_text()
    assert info_of(records_of("out.vcf")[0])["obs"] == "41"
    listed = write("panel.txt", "Gene\tConfidence\ng1\tgreen\nOTHER\tred\n")
    err = cli("annotate", three_sources, "--db", "db", "--genes", genes, "--gene-list", listed, "-o", "out.vcf").err
    assert len(records_of("out.vcf")) == 1 and "has no OTHER" in err and "none on the contigs of 1 call" in err


def test_show_a_typed_variant(three_sources, cli):
    def relations(*words):
        found = cli("show", *words, "--db", "db", "--json").json
        starts = {it["accession"]: it["start"] // 1_000 for it in found["clusters"]}
        return [(it["relation"], starts[it["accession"]]) for it in found["relations"]]

    assert relations("1:1,001-2,000:DEL") == [("matches", 1)]
    assert relations("1:9,301-10,300:del") == [("nearly matches", 9)]
    assert relations("chr1:75,001-76,000:DEL") == [("contains", 70)]
    assert relations("chr1:75,001-76,000:DUP") == relations("1:9,301-10,300:DEL", "--cohort", "lab") == []
    assert "contains" in cli("show", "chr1:75,001-76,000:DEL", "--db", "db").out
    assert not cli("show", "chr1", "--type", "INV", "--db", "db", "--json").json["clusters"]


@pytest.mark.slow
def test_the_short_list_of_a_real_proband(data):
    """Exact matches with k = 0 and no reference are equal places, which a dictionary can count."""
    files, genes = sorted((data / "cohorts/manta").glob("*.gz")), data / "genes/gencode.GRCh38.chr20.gtf.gz"
    family = ("HG00512", "HG00513", "HG00514")
    calls = {}
    for path in files:
        name = path.name.partition(".")[0]
        lines = [
            line
            for line in gzip.decompress(path.read_bytes()).decode().splitlines(True)
            if line.startswith(("#", "chr20\t"))
        ]
        write(f"cases/{name}.vcf", "".join(lines))
        deletions = [
            it for it in records_of(f"cases/{name}.vcf") if info_of(it)["SVTYPE"] == "DEL" and "1" in it[9][:3]
        ]
        calls[name] = {(it[1], info_of(it)["END"]) for it in deletions}
    top = f'sample_sheet = "{data}/cohorts/1kg.pedigree.ped"\ngenes = "{genes}"'
    job('[dedup]\ncriterion = "adaptive"\n[annotate]\nper_source = true', top)
    others = [f"cases/{name}.vcf" for name in calls if name not in family]
    with svdb.Database("db") as db, svdb.Database(no_reference=True) as without:
        db.annotate("cases/HG00514.vcf", "left_out.tsv", leave_out="family", inheritance=True)
        without.ingest(others, reading=svdb.Reading(cohort="lab"))
        without.annotate(
            "cases/HG00514.vcf", "without.tsv", per_source=True, matching=svdb.Matching(criterion="adaptive")
        )
        exactly = svdb.Matching(criterion="overlap", min_overlap=1)
        db.annotate("cases/HG00514.vcf", "exact.vcf", leave_out="family", inheritance=True, matching=exactly)
    keys = ("id", "OCC", "FRQ_N", "MAX_FRQ", "lab_OCC", "lab_N", "lab_AF", "lab_HOM", "MATCH_IDS")
    assert [[it[key] for key in keys] for it in table("left_out.tsv")] == [
        [it[key] for key in keys] for it in table("without.tsv")
    ]
    checked = 0
    for record in (it for it in records_of("exact.vcf") if it[4] == "<DEL>" or len(it[4]) == 1):
        info, place = info_of(record), (record[1], info_of(record).get("END"))
        carriers = {name for name, own in calls.items() if place in own}
        parents = ("HG00512" in carriers) + 2 * ("HG00513" in carriers)
        assert (int(info["lab_OCC"]), info["lab_N"]) == (len(carriers - set(family)), "60"), record
        assert info["INHERITANCE"] == ("de_novo", "paternal", "maternal", "both")[parents]
        checked += 1
    assert checked > 80
