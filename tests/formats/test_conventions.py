"""Where a reader could guess, it reads by the writer's convention or the specification, or says that it cannot."""

from pathlib import Path

import pytest
from helpers import SEQUENCE, fasta, info_of, records_of, rows, write

import svdb

COLUMNS = "#CHROM POS ID REF ALT QUAL FILTER INFO"
SHAPE = "select svtype, start, stop, length from variants order by line, length"


def vcf(name, *lines, header=(), samples=""):
    names = f"{COLUMNS} FORMAT {samples}" if samples else COLUMNS
    first = [] if any("fileformat" in it for it in header) else ["##fileformat=VCFv4.2"]
    return write(name, "\n".join([*first, *header, *(it.replace(" ", "\t") for it in (names, *lines)), ""]))


def deletion(info="", rest=""):
    return f"chr1 1000 d N <DEL> . . END=2000;{info} {rest}".strip().rstrip(";")


def tsv(name, *lines):
    return write(name, "".join(line.replace("|", "\t") + "\n" for line in lines))


@pytest.fixture
def ingest(cli):
    def run(path, *options, code=0):
        return cli("ingest", path, "-r", fasta(), "--db", "db", "--replace", *options, code=code)

    return run


@pytest.fixture
def annotated(cli):
    def run(*keys, query=("chr1 1000 q N <DEL> . . END=2000",), options=()):
        cli("annotate", vcf("query.vcf", *query), "--db", "db", "-o", "out.vcf", *options)
        return " ".join(info_of(record)[key] for record in records_of("out.vcf") for key in keys)

    return run


# What is skipped


def test_skipped_records_are_counted_by_reason_and_type(ingest):
    small = f"chr1 50 . {SEQUENCE[49:53]} {SEQUENCE[49]} . . ."
    calls = vcf("a.vcf", deletion(), small, small, "chr1 9 . N <*> . . .", "chr1 500 . N <INV> . . END=900")
    outcome = ingest(calls, "--type", "DEL", "--strict", "--json")
    assert outcome.json["callsets"][0]["skipped_by"] == [
        {"reason": "shorter than 20 bases", "svtype": "DEL", "records": 2},
        {"reason": "no ALT", "svtype": None, "records": 1},
        {"reason": "not selected", "svtype": "INV", "records": 1},
    ]
    assert not outcome.err and "Skipped 2: shorter than 20 bases (2 DEL)." in ingest(calls).out


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([deletion(), *["chr1 9 . N <INS> . . SVLEN=5"] * 2], "2 of its 2 INS are skipped"),
        (["chr1 9 . N <*> . . ."], "gives no record: all 1 are skipped"),
        ([], "gives no record"),
    ],
)
def test_a_great_loss_is_warned_of(ingest, lines, words):
    assert words in ingest(vcf("a.vcf", *lines), "--strict", code=1).err and words in ingest("a.vcf").err


def test_an_alt_that_is_a_word_leaves_the_type_to_svtype(ingest):
    lines = "chr1 100 . N SV . . END=500;SVTYPE=DEL", "chr1 900 . N Event . . SVLEN=250;SVTYPE=INS"
    ingest(vcf("a.vcf", *lines, "chr1 950 . N SV . . END=990;SVTYPE=DEL+INS"), "--strict")
    assert rows(SHAPE) == [("DEL", 100, 500, 400), ("INS", 900, 900, 250), ("OTHER", 950, 990, 40)]


def test_an_insertions_site_is_not_its_length(ingest):
    sites = tsv("a.bed", "#CHROM|START|END|SVTYPE", "chr1|500|501|INS", "chr1|800|812|INS", "chr1|900|931|INS")
    assert "span is taken for its site" in ingest(sites).err
    assert rows("select length from variants") == [(None,)] * 3


def test_a_table_of_no_record_is_not_called_cut_short(ingest):
    text = "chrom\tstart\tend\nchr1\t4.1 kb\t9.3 kb\nchr1\t5.5 kb\t8.2 kb"
    assert "every record was rejected" in ingest(write("a.tsv", text), code=1).err


# Tables


def test_a_header_is_split_as_its_rows_are(ingest):
    names = "Chromosome|Type|Inner Start|Inner End|Outer Start|Outer End"
    assert "nearly that of DGV's Gold" in ingest(tsv("a.tsv", names, "chr1|gain|1500|2000|1000|2900")).err
    assert rows(SHAPE) == [("DUP", 1500, 2000, 500)]
    assert "must have blanks" in ingest(tsv("a.tsv", names.replace("|", " "), "chr1|gain|15|200|10|290"), code=1).err


def test_names_are_understood_by_their_parts(ingest):
    table = tsv("a.tsv", "CNV End (bp)|CNV Type|CNV Start|Chr|Variant ID", "900|Loss|500|1|x")
    assert "nothing tells how the table counts" in ingest(table).err and not ingest(table, "--one-based").err
    assert rows("select id, svtype, start, stop from variants") == [("x", "DEL", 499, 900)]
    two = tsv("b.tsv", "Chr|Start hg19|End hg19|Start hg38|End hg38", "1|5|90|15|100")
    assert "several columns for the start" in ingest(two, code=1).err


def test_lengths_show_the_origin(ingest):
    assert "lengths suggest" in ingest(tsv("a.tsv", "chrom|start|end|type|size", "chr1|101|200|DEL|100")).err
    assert not ingest(tsv("a.tsv", "Chr|Start|End|Type|Size", "chr1|100|200|DEL|100")).err


def test_only_a_column_that_says_so_has_the_type(ingest):
    ingest(tsv("a.tsv", "chrom|start|end|name|left_edge|cn", "chr1|100|200|DEL|DEL|4"))
    assert rows("select svtype from variants") == [("DUP",)]
    assert "--column type=left_edge" in ingest(tsv("a.tsv", "chrom|start|end|left_edge", "chr1|100|200|DUP")).err


@pytest.mark.parametrize("more", ["", ",", ",note"])
def test_a_further_column_does_not_change_the_origin(ingest, more):
    table = write("a.csv", f"sample,chrom,start,end,copy_number,log2{more}\nAnna,chr1,1000,2000,1,-0.85{more}\n")
    assert "taken for SEG" in ingest(table).err and rows(SHAPE) == [("DEL", 999, 2000, 1001)]


def test_gvf_alleles_and_regions(ingest):
    def insertion(at, strand, alleles):
        return f"chr1|x|insertion|{at}|{at}|.|{strand}|.|ID=i{at};Variant_seq={alleles}"

    call = "chr1|x|copy_number_loss|1001|2000|.|+|.|ID=1;variant_call_so_id=SO:1;parent=esv1"
    region = "chr1|x|copy_number_variation|1001|2000|.|+|.|ID=2;Name=esv1;variant_region_so_id=SO:2"
    lines = insertion(100, "+", "AAC" * 10 + ",-"), insertion(200, "+", "~837"), insertion(300, "-", "AAC" * 10)
    assert (
        "a region, whose calls" in ingest(tsv("a.gvf", *lines, region, call, "##FASTA", ">x", "ACGT"), "--strict").out
    )
    found = rows("select length, left(seq, 3) from variants order by line")
    assert found == [(30, "AAC"), (837, None), (30, "GTT"), (1000, None)]
    ingest(tsv("a.gvf", region))
    assert rows("select svtype from variants") == [("CNV",)]


# Counts


@pytest.mark.parametrize(
    ("info", "homozygotes"),
    [("AC_Het=1;AC_Hom=6", "3"), ("AC_Het=1;AC_Hom=3", "3"), ("AC_Hom=6", "3"), ("AC_Hom=2", "."), ("N_HOMALT=4", ".")],
)
def test_the_sums_tell_what_ac_hom_counts(ingest, annotated, info, homozygotes):
    err = ingest(vcf("a.vcf", deletion(f"AC=7;AN=8;{info}"))).err
    assert annotated("MAX_FRQ_HOM") == homozygotes and ("more homozygotes" in err) == ("N_HOMALT" in info)


@pytest.mark.parametrize("info", ["AF=1.5", "AC=9;AN=8"])
def test_an_impossible_count_is_not_used_in_silence(ingest, annotated, info):
    ingest(vcf("a.vcf", deletion(info)), "--strict", code=1)
    assert "used" in ingest("a.vcf").err and annotated("MAX_FRQ") == "."


@pytest.mark.parametrize(
    ("name", "value", "key"),
    [("Freq", "0.4", "Freq%"), ("Freq (%)", "0,4", "Freq (%)"), ("Freq", "0.4%", "Freq"), ("pct", "0.4", "pct")],
)
def test_percent_is_read_where_it_is_marked(ingest, annotated, name, value, key):
    ingest(
        tsv("a.tsv", f"chrom|start|end|type|{name}", f"chr1|1000|2000|DEL|{value}"), "--count-key", f"frequency={key}"
    )
    assert annotated("MAX_FRQ") == "0.004"


def test_percent_that_is_not_marked_is_asked_about(ingest):
    table = tsv("a.tsv", "chrom|start|end|type|Freq", "chr1|1000|2000|DEL|0.4", "chr1|100|200|DEL|35.0")
    err = ingest(table, "--count-key", "frequency=Freq", code=1).err
    assert "a.tsv, line 3" in err and "--count-key frequency=Freq%" in err


@pytest.mark.parametrize("size", ["num_unique_samples_tested=2000", "Number_of_unique_samples_tested=2000", "x=1"])
def test_the_frequency_of_dgvs_gold_standard(ingest, annotated, size):
    attributes = f"ID=g;variant_sub_type=Loss;num_samples=2;samples=P1,P2;Frequency=0.10%;{size}"
    ingest(tsv("a.gff3", f"chr1|CNV|copy_number_variation_region|1001|2000|.|.|.|{attributes}"))
    assert annotated("FRQ") == "0.001"


def test_a_key_that_the_user_names_is_used_or_warned_of(ingest, annotated):
    keys = [word for it in ("carriers=Seen", "frequency=Share", "hom=Both") for word in ("--count-key", it)]
    sites = vcf("a.vcf", deletion("Seen=40;Both=3;Share=0.08;Of=500"))
    assert "Seen is not used without --count-key people=KEY" in ingest(sites, *keys).err
    assert not ingest(sites, *keys, "--count-key", "people=Of").err
    assert annotated("OCC", "FRQ", "MAX_FRQ_HOM") == "40 0.08 3"
    called = vcf("b.vcf", deletion("Share=0.08", "GT 0/1"), samples="A")
    assert "the genotypes are counted" in ingest(called, *keys[2:4]).err


@pytest.mark.parametrize("alts", ["<DEL>", "<DEL>,<DUP>"])
def test_a_genotype_that_names_no_alt_is_unknown(ingest, annotated, alts):
    calls = vcf("a.vcf", f"chr1 1000 d N {alts} . . END=2000 GT 0/3 3/3 1/3 0/0", samples="A B C D")
    ingest(calls, "--strict", code=1)
    assert "names an ALT that the record lacks" in ingest(calls).err and annotated("OCC", "FRQ_N") == "1 2"


# Writers' conventions


def test_svdbs_and_loqusdbs_exports(ingest, annotated, cli):
    query = "chr1 1000 q N <DEL> . . END=2000", "chr1 500 q N ]chr2:900]N . . ."
    counts = "NSAMPLES=4;OCC=3;FRQ=0.75"
    ingest(vcf("a.vcf", deletion(counts), f"chr1 500 b N N[chr2:900[ . . {counts}", header=["##source=SVDB"]))
    assert annotated("OCC", "FRQ", query=query) == "3 0.75 3 0.75"
    header, counts = ["##contig=<ID=1,length=987>", "##NrCases=200"], "Obs=60;Hom=3;Frq=0.30000"
    ingest(vcf("a.vcf", deletion(counts)[3:], f"1 500 b N N]2:900] . . {counts}", header=header), "--strict")
    assert annotated("FRQ", "FRQ_N", "MAX_FRQ_HOM", query=query) == "0.3 200 3 0.3 200 3"
    assert "Convention: loqusdb" in cli("ingest", "a.vcf", "--preview").out


@pytest.mark.parametrize("header", [["##source=Sniffles2_2.2"], ["##source=cuteSV-1.0"], []])
def test_a_share_of_reads_is_no_frequency(ingest, annotated, header):
    calls = vcf("a.vcf", deletion("AF=0.571", "GT ./."), header=header, samples="A")
    assert ("taken for its reads" in ingest(calls).err) == (not header) and annotated("FRQ") == "."
    ingest(calls, "--count-key", "af=AF")
    assert annotated("MAX_FRQ") == "0.571"


@pytest.mark.parametrize(("source", "counted"), [("Sniffles2_2.6.3", "2"), ("SURVIVOR", "4")])
def test_who_wrote_supp_vec_tells_what_its_zero_means(ingest, annotated, cli, source, counted):
    line = deletion("SUPP_VEC=1000", "GT 0/1 0/0 ./. ./.")
    ingest(vcf("a.vcf", line, header=[f"##source={source}"], samples="A B C D"))
    assert annotated("FRQ_N") == counted
    cli("export", "--db", "db", "-o", "a.vcf.gz")
    ingest("a.vcf.gz")
    assert annotated("FRQ_N") == counted


def test_the_mates_of_dysgu_and_severus(cli):
    dysgu = vcf("a.vcf", "chr1 2500 dy N <TRA> . . END=2501;CHR2=chr2;CHR2_POS=300;CT=3to5")
    severus = vcf("b.vcf", "chr1 2500 s1 N N[chr2:300[ . . MATE_ID=s2", "chr2 300 s2 N ]chr1:2500]N . . MATE_ID=s1")
    cli("merge", dysgu, severus, "-r", fasta(), "--prefer", "b", "-o", "out.vcf")
    (record,) = records_of("out.vcf")
    assert info_of(record)["SUPP"] == "2" and "MATE_ID" not in info_of(record)


def test_syris_blocks_are_no_variants(ingest):
    def line(alt, at, end, more=""):
        return f"chr1 {at} . N <{alt}> . PASS END={end};ChrB=q;StartB=700;EndB=790;{more}"

    lines = line("SYN", 1, 900), line("INV", 901, 1500), line("INVAL", 901, 1500), line("NOTAL", 1501, 1600)
    lines += line("DEL", 100, 180), line("INS", 300, 300), line("DUP", 1601, 1900, "DupType=copyloss")
    assert "Skipped 3: a syntenic" in ingest(vcf("a.vcf", *lines, header=["##source=syri"]), "--strict").out
    expected = [("INV", 900, 1500, 600), ("DEL", 100, 180, 80), ("INS", 300, 300, 90), ("OTHER", 1600, 1900, 300)]
    assert rows(SHAPE) == expected


# The specifications

VCF_4_4 = ["##fileformat=VCFv4.4"]


def test_one_copy_is_the_reference_allele(ingest, annotated):
    site = "chr1 1000 s N <CNV>,<CNV> . . SVLEN=1000,1000;CN=1,2 GT 1/2 1/1 1/1 1/1"
    ingest(vcf("a.vcf", site, header=VCF_4_4, samples="A B C D"))
    assert annotated("FRQ", query=["chr1 1000 q N <CNV> . . END=2000"]) == "0.25"


@pytest.mark.parametrize(("copies", "carriers"), [("3.4", "1 0"), ("2.4", "1 0"), ("1.6", "0 1"), ("2.02", "0 0")])
def test_a_mosaics_copy_number(ingest, annotated, copies, carriers):
    ingest(vcf("a.vcf", f"chr1 1000 s N <CNV> . . END=2000 GT:CN ./.:{copies}", samples="A"))
    query = [f"chr1 1000 q N <{svtype}> . . END=2000" for svtype in ("DUP", "DEL")]
    assert annotated("OCC", query=query, options=["--criterion", "adaptive"]) == carriers


@pytest.mark.parametrize(("second_set", "genotype"), [("b,b", "1|0"), ("a,a", "1|1")])
def test_psl_names_phase_sets(cli, second_set, genotype):
    lines = deletion(rest="GT:PSL 1|0:a,a"), deletion(rest=f"GT:PSL 0|1:{second_set}").replace(" d ", " e ")
    cli("merge", vcf("a.vcf", *lines, header=VCF_4_4, samples="A"), "-r", fasta(), "-o", "out.vcf")
    assert records_of("out.vcf")[0][9].startswith(genotype)


def test_a_genotype_that_is_phased_in_part_is_written_unphased(ingest, cli):
    ingest(vcf("a.vcf", deletion(rest="GT:PSL |0/1:a,. /0|1:.,b |0|1:c,c"), header=VCF_4_4, samples="A B C"))
    cli("export", "--db", "db", "-o", "out.vcf")
    assert records_of("out.vcf")[0][9:] == ["0/1:.", "0/1:.", "0|1:c,c"]


def test_tandem_repeats_as_the_specification_has_them(ingest):
    lines = (
        "chr1 100 . N <CNV:TR> . . SVLEN=200;RUL=100;RUC=3;RUB=100,150,200",
        "chr1 600 . N <CNV:TR> . . SVLEN=1;RUS=CAG;RUC=20",
        "chr1 900 . N <CNV:TR>,<DEL>,<CNV:TR> . . SVLEN=30,30,30;RUS=CAG,CAG;RUC=30,50",
    )
    ingest(vcf("a.vcf", *lines, header=VCF_4_4))
    assert [length for *_, length in rows(SHAPE)] == [250, 60, 30, 60, 120]


def test_one_samples_faulty_value_displaces_no_other(cli):
    files = (vcf(f"{n}.vcf", deletion(rest=f"GT:GQ 0/1:{n}"), samples=name) for n, name in ((12.5, "A"), (40, "B")))
    cli("merge", *files, "--keep-format", "all", "-r", fasta(), "-o", "out.vcf")
    assert records_of("out.vcf")[0][8:] == ["GT:GQ_RAW:GQ", "0/1:12.5:.", "0/1:.:40"]


def test_a_liftover_moves_or_drops_every_place(ingest, cli):
    forward = "chain 100.5 chr1 2900 + 0 1500 chr1 3000 + 100 1600\n1500\n\n"
    chain = write("a.chain", forward + "chain 90 chr1 2900 + 1500 2500 chr1 3000 - 200 1200 2\n1000\n")
    lines = (
        "chr1 900 . N <CPX> . . END=950;CPX_INTERVALS=DEL_chr1:900-920;AVG_START=901.5;MAPQ=600 GT:CO 0/1:chr1_900",
        "chr1 1900 . N <INS:ME:ALU> . . SVLEN=280;MEINFO=AluY,1,280,+;EVENT=MantaBND:1:234 GT 0/1",
    )
    err = ingest(vcf("a.vcf", *lines, samples="A"), "--liftover", chain).err
    assert all(f"{field} holds a place" in err for field in ("CPX_INTERVALS", "AVG_START", "FORMAT CO"))
    table = tsv("b.tsv", "chrom|start|end|type|outer_start", "chr1|500|700|DEL|450")
    assert "the column outer_start holds" in ingest(table, "--liftover", chain).err
    cli("export", "--db", "db", "-o", "out.vcf")
    text = Path("out.vcf").read_text()
    assert not any(old in text for old in ("900-920", "901.5", "chr1_900", "=450"))
    assert all(kept in text for kept in ("MAPQ=600", "MEINFO=AluY,1,280,-", "EVENT=MantaBND:1:234"))


REAL = {
    "dgv_gold_table.txt.gz": ("dgv_gold", 38_185, ("1", 837_846, 1_477_469, "DUP")),
    "dgva_estd3.GRCh38.gvf": ("gff", 9, ("1", 1_028_457, 1_029_187, "DEL")),
    "gatk.called.seg": ("seg", 213, ("1", 6_525_391, 6_537_970, "DEL")),
    "gnomad_v2_svafotate.chr20_22.bed.gz": ("bed", 12_876, ("20", 60_000, 95_000, "DUP")),
    "nanomonsv.result.txt": ("nanomonsv", 90, ("chr1", 104_843_812, 104_843_812, "BND")),
    "pcawg.bedpe": ("bedpe", 427, ("1", 90_771_397, 90_771_397, "BND")),
    "penncnv.ex1.rawcnv": ("penncnv", 10, ("chr3", 37_957_464, 37_961_253, "DEL")),
    "purple.cnv.somatic.tsv": ("purple", 169, ("1", 0, 87_337_011, "DUP")),
    "svision_pro.vcf.gz": ("vcf", 18, ("chr1", 180_719, 180_803, "DEL")),
}


@pytest.mark.parametrize("name", REAL)
def test_real_files_of_more_formats(data, name):
    with svdb.Database(no_reference=True) as db:
        (callset,) = db.ingest(data / "more_formats" / name).callsets
        first = db.sql("select chrom, start, stop, svtype from variants order by line limit 1").row(0)
        assert (callset.format, callset.records, first) == REAL[name] and not callset.rejected
        if "gold" in name:
            assert db.sql("select occurrences, total from counts order by variant_id limit 1").row(0) == (3, 55)
