"""The classes of variants in genes: against the answers of GATK's unit test, and against an oracle of single bases."""

import gzip
import random
import re
from collections import defaultdict

import pytest
from helpers import fasta, info_of, records_of, rows, vcf, write

import svdb

# GATK's test has two genes like these, and its answers are the expected ones below.
EXONS = {
    "ONE": [(100 + 200 * n, 200 + 200 * n) for n in range(5)],
    "TWO": [(2100 + 200 * n, 2200 + 200 * n) for n in range(5)],
}
CDS, STRANDS = {"ONE": (300, 600), "TWO": (2300, 2600)}, {"ONE": "+", "TWO": "-"}
SPANS = """
    350-550 LOF LOF, 320-360 LOF LOF, 550-750 LOF LOF, 450-650 INTRAGENIC_EXON_DUP LOF, 250-850 INTRAGENIC_EXON_DUP LOF,
    150-450 INTRAGENIC_EXON_DUP LOF, 250-350 PARTIAL_EXON_DUP LOF, 350-650 PARTIAL_EXON_DUP LOF, 150-250 UTR UTR,
    650-850 UTR UTR, 150-750 INTRAGENIC_EXON_DUP LOF, 220-280 INTRONIC INTRONIC, 750-950 UTR UTR, 50-150 TSS_DUP LOF,
    50-250 TSS_DUP LOF, 50-550 TSS_DUP LOF, 950-1500 DUP_PARTIAL UTR, 650-950 UTR UTR, 50-2000 COPY_GAIN LOF,
    750-790 UTR UTR, 350-1200 DUP_PARTIAL LOF, 450-1300 DUP_PARTIAL LOF"""
"""Each with the class of a duplication, and of a deletion."""
POINTS = {150: "UTR", 250: "INTRONIC", 350: "LOF", 600: "LOF", 100: "UTR"}
OTHERS = {
    "2000 . N <CPX> . . END=2001;CPX_INTERVALS=DUP_chr1:280-420": "INTRAGENIC_EXON_DUP=ONE",
    "90 . N <CPX> . . END=1010;CPX_INTERVALS=INV_chr1:90-1010,DUP_chr1:890-1010": "DUP_PARTIAL=ONE INV_SPAN=ONE",
    "250 . N <CPX> . . CPX_INTERVALS=DEL_chr1:250-450,INV_chr1:450-650,DUP_chr1:610-650": "INTRONIC=ONE LOF=ONE",
    "10 . N <CNV> . . END=50": "INTERGENIC= PROMOTER=ONE",
    "50 . N <DEL> . . END=450": "LOF=ONE",
    "1100 . N <INV> . . END=1700": "INTERGENIC= NEAREST_TSS=ONE",
    "1300 . N <INS:LINE1> . . END=1800;SVLEN=42": "INTERGENIC= NEAREST_TSS=ONE",
    "2000 . N <DUP> . . END=2200": "DUP_PARTIAL=TWO",
    "3100 . N <DUP> . . END=3300": "INTERGENIC= PROMOTER=TWO",
    "30 . N <BND> . . CHR2=chr1;END2=3030;STRANDS=-+": "INTERGENIC= PROMOTER=ONE,TWO",
}


def genes_as(form):
    lines = []
    for gene, exons in EXONS.items():
        (first, last), strand = CDS[gene], STRANDS[gene]
        parts = [("exon", *it) for it in exons] + [("CDS", *it) for it in exons if first <= it[0] <= last]
        starts, stops = ("".join(f"{it[end] - 1 + end}," for it in exons) for end in (0, 1))
        pred = [f"tx{gene}", "chr1", strand, exons[0][0] - 1, exons[-1][1], first - 1, last, 5, starts, stops]
        if form == "gff3":
            lines.append(["1", ".", "gene", exons[0][0], exons[-1][1], ".", strand, ".", f"ID=g{gene};Name={gene}"])
            lines.append(["1", ".", "mRNA", exons[0][0], exons[-1][1], ".", strand, ".", f"ID=tx{gene};Parent=g{gene}"])
        attributes = {
            "gtf": f'gene_id "g{gene}"; transcript_id "tx{gene}"; gene_name "{gene}";',
            "gff3": f"Parent=tx{gene}",
        }
        if form in attributes:
            lines += [["1", ".", kind, *span, ".", strand, ".", attributes[form]] for kind, *span in parts]
        else:
            lines.append({"refFlat": [gene, *pred], "refGene": [585, *pred, 0, gene, "cmpl", "cmpl", "0,"]}[form])
    return write("genes.txt", "".join("\t".join(map(str, line)) + "\n" for line in lines))


def classes(genes, records, reference=None):
    with svdb.Database(reference=reference, no_reference=reference is None) as db:
        db.ingest(vcf("stored.vcf", records[0]))
        db.annotate(vcf("query.vcf", *records), "out.vcf", genes=genes, select=svdb.Selection(min_length=0))
    found = (sorted(info_of(record).items()) for record in records_of("out.vcf"))
    return [" ".join(f"{key[10:]}={value}" for key, value in info if key.startswith("PREDICTED_")) for info in found]


@pytest.mark.parametrize("form", ["gtf", "gff3", "refFlat", "refGene", "GATK's own file"])
def test_the_answers_of_gatks_unit_test(form, request):
    expected = dict(OTHERS)
    for first, last, duplication, deletion in re.findall(r"(\d+)-(\d+) (\w+) (\w+)", SPANS):
        multiallelic = duplication if duplication in ("UTR", "INTRONIC") else "MSV_EXON_OVERLAP"
        inversion = "INV_SPAN" if duplication == "COPY_GAIN" else deletion
        for kind, name in zip(
            ("DUP", "DEL", "CNV", "INV"), (duplication, deletion, multiallelic, inversion), strict=True
        ):
            expected[f"{first} . N <{kind}> . . END={last}"] = f"{name}=ONE"
    for position, name in POINTS.items():
        expected[f"{position} . N <INS> . . SVLEN=300"] = f"{name}=ONE"
        expected[f"{position} . N N]chr1:9000] . . ."] = f"{name.replace('LOF', 'BREAKEND_EXONIC')}=ONE"
        expected[f"{position} . N <CTX> . . END={position + 1};CHR2=chr1;END2=9000"] = "LOF=ONE"
        expected[f"{position} . N N]chr1:9000] . . CPX_TYPE=CTX_PP/QQ"] = "LOF=ONE"
    is_own = form.startswith("GATK")
    genes = request.getfixturevalue("data") / "genes/gatk_unittest.gtf" if is_own else genes_as(form)
    found = classes(genes, [f"chr1 {record}" for record in expected])
    named = [it.replace("EMMA1", "ONE").replace("EMMA2", "TWO") for it in found]
    assert dict(zip(expected, named, strict=True)) == expected and len(expected) == 118


def test_a_class_that_changes_as_the_variant_shifts(cli):
    """A repeat of period 20 runs from the intron into the first coding exon, at 300."""
    rng = random.Random(3)
    left, unit, right = ("".join(rng.choices("ACGT", k=size)) for size in (230, 20, 3_500))
    reference = fasta({"chr1": left + unit * 4 + right})
    records = [f"chr1 {start} . N <DEL> . . END={start + 20}" for start in (240, 285, 620)]
    expected = ["INTRONIC=ONE SHIFT_DEPENDENT=ONE", "LOF=ONE SHIFT_DEPENDENT=ONE", "INTRONIC=ONE"]
    assert classes(genes_as("gtf"), records, reference) == expected
    cli("dedup", "query.vcf", "-r", reference, "--genes", "genes.txt", "--db", "db", "-o", "unique.vcf")
    assert rows("select gene, depends_on_shift from cluster_genes order by cluster_id") == [
        ("ONE", True),
        ("ONE", False),
    ]
    assert rows("select gene, chrom, start, stop, is_coding from genes order by 1")[0] == (
        "ONE",
        "chr1",
        99,
        1000,
        True,
    )
    cli("merge", "--db", "db", "--type", "DEL", "--regions", "chr1:600-700", "-o", "unique.vcf")
    assert rows("select class from cluster_genes") == [("INTRONIC",)]
    assert "ONE lies at chr1:100-1,000" in cli("show", "ONE", "--db", "db").out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chr1\t.\texon\t9\t5\t.\t+\t.\tParent=a\n", "line 1: the line lacks one of nine columns, or"),
        ("# nothing\n", "has no transcript"),
        ("chr9\t.\texon\t1\t5\t.\t+\t.\tParent=a\n", "has no contig of the reference"),
        ("chr1\t.\texon\t1\t50000\t.\t+\t.\tParent=a\n", "another assembly"),
        ("tx\tchr1\t+\t0\t90\t0\t90\t2\t0,\t90,\n", "line 1: the line's strand, ends or lists"),
    ],
)
def test_a_faulty_file_of_genes(text, message):
    with pytest.raises(svdb.InputError, match=message):
        classes(write("genes.txt", text), ["chr1 100 . N <DEL> . . END=200"], fasta())


def plain_transcripts(path):
    """Each as its gene, strand, contig, biotype, and the sets of its exons' and its coding bases, from 1."""
    lines = [line.split("\t") for line in gzip.decompress(path.read_bytes()).decode().splitlines() if line[:1] != "#"]
    if "refGene" in path.name:
        for _, _, chrom, strand, _, _, first, last, _, starts, stops, _, gene, *_ in lines:
            exons = {
                base + 1
                for a, b in zip(*(it.split(",")[:-1] for it in (starts, stops)), strict=True)
                for base in range(int(a), int(b))
            }
            yield gene, strand, chrom, None, exons, {base for base in exons if int(first) < base <= int(last)}
        return
    parts, named = defaultdict(lambda: defaultdict(set)), {}
    for chrom, _, kind, first, last, _, strand, _, text in lines:
        values = dict(reversed(re.findall(r'(\w+)[ =]"?([^";]+)', text)))
        named.setdefault(values.get("ID"), values)
        if kind in ("exon", "CDS", "stop_codon"):
            own = parts[values.get("Parent") or values["transcript_id"], strand, chrom]
            own[kind == "exon"].update(range(int(first), int(last) + 1))
            own["values"] = values
    for (name, strand, chrom), own in parts.items():
        values = own["values"] | named.get(name, {})
        gene = values.get("gene_name") or values.get("gene") or named.get(values["Parent"], values).get("Name")
        biotype = values.get("transcript_type") or values.get("transcript_biotype") or values.get("biotype")
        yield gene, strand, chrom, biotype, own[True] or own[False], own[False]


GRAVITY = """LOF INTRAGENIC_EXON_DUP PARTIAL_EXON_DUP COPY_GAIN TSS_DUP DUP_PARTIAL BREAKEND_EXONIC INV_SPAN UTR
    INTRONIC PROMOTER""".split()  # noqa: SIM905


def plain_class(kind, first, last, strand, exons, coding):
    begin, end, bases = min(exons), max(exons), range(first, last + 1)
    if last < begin or first > end:
        upstream = range(begin - 1000, begin) if strand == "+" else range(end + 1, end + 1001)
        return "PROMOTER" if any(base in bases for base in upstream) else None
    is_whole, has_start = first <= begin and end <= last, (begin if strand == "+" else end) in bases
    hit = {base for base in exons if base in bases}
    basic = "LOF" if hit & coding else "UTR" if hit else "INTRONIC"
    if kind != "DUP":
        if kind == "INV" and is_whole:
            return "INV_SPAN"
        return (
            "LOF"
            if has_start and kind in ("DEL", "INV")
            else basic.replace("LOF", "BREAKEND_EXONIC" if kind == "BND" else "LOF")
        )
    if is_whole or has_start or first < begin or last > end:
        return "COPY_GAIN" if is_whole else "TSS_DUP" if has_start else "DUP_PARTIAL"

    def ends_in(feature):
        """An end counts if the run of such bases that it lies in is not duplicated whole."""
        is_one_run = all(base in feature for base in bases)
        outward = [{first, first - 1} <= feature, {last, last + 1} <= feature]
        return 2 * any(outward) if is_one_run else sum(outward)

    in_cds, in_utr = ends_in(coding), ends_in(exons - coding)
    if in_cds:
        return "LOF" if in_cds + in_utr == 2 else "PARTIAL_EXON_DUP"
    return basic.replace("LOF", "INTRAGENIC_EXON_DUP")


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        *("gencode.GRCh38.chr20.gtf.gz", "gencode.v38lift37.GRCh37.chr22.gtf.gz", "ucsc_refGene.hg19.chr20.txt.gz"),
        *("excerpt.ensembl.GRCh38.gff3.gz", "excerpt.refseq.gff3.gz", "excerpt.Homo_sapiens.GRCh37.87.gtf.gz"),
    ],
)
def test_real_genes_base_by_base(data, name):
    rng, by_gene = random.Random(0), defaultdict(list)
    for gene, strand, chrom, biotype, exons, coding in plain_transcripts(data / "genes" / name):
        if coding:
            by_gene[gene, chrom].append(
                (biotype in (None, "protein_coding"), (min(exons), max(exons)), strand, exons, coding)
            )
    transcripts = [
        (*key, *it[1:]) for key, own in by_gene.items() for it in own if it[0] or not any(other[0] for other in own)
    ]
    records, expected = [], []
    for _, chrom, _, _, exons, _ in rng.choices(transcripts, k=250):
        edges = [base for base in exons if base - 1 not in exons or base + 1 not in exons]
        first, last = sorted(rng.choice(edges) + rng.choice([-1200, -40, -1, 0, 0, 1, 40, 900]) for _ in range(2))
        kind = rng.choice(["DEL", "DUP", "DUP", "INV", "INS", "BND"])
        last = {"INS": first + 1, "BND": first}.get(kind, max(last, first + 1))
        alt, info = "N." if kind == "BND" else f"<{kind}>", "." if kind in ("INS", "BND") else f"END={last}"
        records.append(f"{chrom} {first} . N {alt} . . {info}")
        found = defaultdict(list)
        for gene, own_chrom, (begin, end), *rest in transcripts:
            if own_chrom == chrom and begin - 1_001 < last and first < end + 1_001:
                found[gene] += filter(None, [plain_class(kind, first, last, *rest)])
        expected.append({(min(own, key=GRAVITY.index), gene) for gene, own in found.items() if own})
    given = [[item.split("=") for item in text.split()] for text in classes(data / "genes" / name, records)]
    found = [{(key, gene) for key, genes in items if key in GRAVITY for gene in genes.split(",")} for items in given]
    assert dict(zip(records, found, strict=True)) == dict(zip(records, expected, strict=True))
