"""Rows in the shapes of public databases and callers, written for the tests, with what they mean. A bar is a tab."""

from helpers import write

GOLD = (
    "ID=g1;Name=g1;variant_sub_type=Gain;outer_start=901;inner_start=1001;inner_end=2000;outer_end=2300;"
    "num_samples=2;samples=A,B;PopulationSummary=African 1:Asian 1;num_unique_samples_tested=50"
)
UCSC = "chr1|1000|2000|dgv1|0|+|1000|1000|200|loss|Some et al 2013|1|aCGH|||nsv1|50|0|2|||A,B"
NR = "#chr|outermost_start|outermost_stop|variant_count|variant_type|study|variant|"
NR += "min_insertion_length|max_insertion_length"
SOURCES = {
    "exac": (
        'track name=delControls description="Deletions"\nchr1 1000 2000 NFE 93 .\n'
        'track name=dupControls description="Duplications"\nchr1 1000 2000 FIN 93 .',
        [("NFE", 1000, 2000, "DEL", 1000), ("FIN", 1000, 2000, "DUP", 1000)],
    ),
    "dbvar bed": ("chr1|1000|2000|chr1_1000_2000_dup", [("chr1_1000_2000_dup", 1000, 2000, "DUP", 1000)]),
    "dbvar bedpe": (
        "chr1|1000|2000|.|-1|-1|chr1_1000_2000_del|.|.|.|1|copy_number_loss|aCGH|Probes|NA|StudyA|nssv1|Benign|SCV1",
        [("nssv1", 1000, 2000, "DEL", 1000)],
    ),
    "dbvar tsv": (
        f"#NR_SVs GRCh37\n{NR}\n1|1001|2000|2|copy_number_loss;deletion|A;B|nssv1;nssv2||\n"
        "1|2500|2500|1|alu_insertion|C|nssv3|258|258",
        [("nssv1", 1000, 2000, "DEL", 1000), ("nssv3", 2500, 2500, "INS", 258)],
    ),
    "dbvar gvf": (
        "##gff-version 3\n##gvf-version 1.10\n"
        "NC_000001.11|dbVar|copy_number_loss|1001|2000|.|+|.|ID=1;Name=nssv1;Start_range=.,1001;End_range=2000,2100\n"
        "NC_000001.11|dbVar|alu_insertion|2500|2500|.|+|.|ID=2;Name=nssv2;insertion_length=258;sample_name=A",
        [("nssv1", 1000, 2000, "DEL", 1000), ("nssv2", 2500, 2500, "INS", 258)],
    ),
    "dgv gold": (
        "\n".join(
            f"chr1|CNV|copy_number_variation_region|{it}|.|.|.|{GOLD}" for it in ("901|901", "1001|2000", "2300|2300")
        ),
        [("g1", 1000, 2000, "DUP", 1000)],
    ),
    "ucsc": (UCSC, [("dgv1", 1000, 2000, "DEL", 1000)]),
    "ucsc with bin": (f"585|{UCSC}", [("dgv1", 1000, 2000, "DEL", 1000)]),
    "gnomad bed": (
        "#chrom|start|end|name|svtype|CHR2|END|POS2|SVLEN|AN|AC|AFR_AN|AFR_AC|FILTER\n"
        "1|99|100|b|BND|2|101|700|-1|2000|145|100|5|UNRESOLVED\n1|999|2000|d|DEL|NA|2000|NA|1000|2000|346|100|5|PASS\n"
        "1|2499|2500|i|INS|1|2501|NA|52|2000|2|100|0|PASS\n1|999|2000|m|MCNV|NA|2000|NA|1000|100|1,9,60,30|10|0,1,8,1|MULTIALLELIC",
        [
            ("b", 100, 100, "BND", None),
            ("d", 1000, 2000, "DEL", 1000),
            ("i", 2500, 2500, "INS", 52),
            ("m", 1000, 2000, "CNV", 1000),
        ],
    ),
    "decipher": (
        "#population_cnv_id|chr|start|end|deletion_observations|duplication_observations|type|sample_size|study\n"
        "1|1|1001|2000|0|3|1|40|A\n2|1|1001|2000|1|1|0|40|B",
        [("1", 1000, 2000, "DUP", 1000), ("2", 1000, 2000, "CNV", 1000)],
    ),
    "cnvkit": (
        "chromosome|start|end|gene|log2|cn\nchr1|100|500|A|-0.9|1\nchr1|600|900|B|0.3|2\nchr1|1000|2000|C|0.6|3",
        [(None, 100, 500, "DEL", 400), (None, 1000, 2000, "DUP", 1000)],
    ),
    "seg": (
        "ID|chrom|loc.start|loc.end|num.mark|seg.mean\nA|1|101|500|9|-0.9\nA|1|601|900|9|0.01\nB|1|1001|2000|9|0.6",
        [(None, 100, 500, "DEL", 400), (None, 1000, 2000, "DUP", 1000)],
    ),
    "cnvnator": ("duplication|1:1001-2000|1000|1.6|0.1|0|1|1|0.3", [(None, 1000, 2000, "DUP", 1000)]),
    "penncnv": (
        "chr1:1001-2000   numsnp=3   length=1,000  state2,cn=1 father.txt startsnp=rs1 endsnp=rs2 conf=15.1\n"
        "chr1:2101-2400   numsnp=3   length=300    state4,cn=2 father.txt startsnp=rs3 endsnp=rs4 conf=15.1",
        [(None, 1000, 2000, "DEL", 1000)],
    ),
    "lumpy": ("chr1|1000|1010|chr1|2000|2010|d|296|+|+|TYPE:DELETION", [("d", 1005, 2005, "DEL", 1000)]),
    "lumpy with maxima": (
        "chr1|990|1100|chr1|1900|2010|d|9|+|-|TYPE:DELETION|IDS:1,9|STRANDS:+-,9|MAX:chr1:1000;chr1:2000",
        [("d", 1000, 2000, "DEL", 1000)],
    ),
    "pcawg": (
        "chrom1|start1|end1|chrom2|start2|end2|sv_id|pe_support|strand1|strand2|svclass\n"
        "1|999|1000|1|1500|1501|d|9|+|-|DEL\n1|1999|2000|1|2499|2500|h|9|+|+|h2hINV\n1|299|300|2|700|701|t|9|+|-|TRA",
        [("d", 1000, 1500, "DEL", 500), ("h", 2000, 2000, "BND", None), ("t", 300, 300, "BND", None)],
    ),
    "svtools": (
        "##fileformat=BEDPE\n#CHROM_A|START_A|END_A|CHROM_B|START_B|END_B|ID|QUAL|STRAND_A|STRAND_B|TYPE|FILTER|INFO_A|"
        "INFO_B|FORMAT|S1|S2\n1|990|1160|1|1850|2010|d|789|+|-|DEL|LowQual|POS=1000;END=2000;CIPOS=-10,160|.|GT|0/1|0/0",
        [("d", 1000, 2000, "DEL", 1000)],
    ),
    "purple": (
        "chromosome|start|end|copyNumber|bafCount|segmentStartSupport|method\n1|1|1000|2.01|120|TELOMERE|BAF\n"
        "1|1001|2000|3.02|40|DEL|BAF\n1|2001|2500|1.02|14|BND|BAF",
        [(None, 1000, 2000, "DUP", 1000), (None, 2000, 2500, "DEL", 500)],
    ),
    "ascat": (
        "sample|chr|startpos|endpos|nMajor|nMinor\nT|1|1|1000|2|0\nT|1|1001|2000|2|1\nT|1|2001|2500|1|0",
        [(None, 1000, 2000, "DUP", 1000), (None, 2000, 2500, "DEL", 500)],
    ),
    "ichorcna": (
        "sample|chr|start|end|event|copy.number|bins|median\nt1|1|1001|2000|HETD|1|2|-0.31\nt1|1|2001|2500|NEUT|2|2|0.01",
        [(None, 1000, 2000, "DEL", 1000)],
    ),
    "ichorcna bins": (
        "chr|start|end|t1.copy.number|t1.event|t1.logR|t1.subclone.status\n1|1001|2000|3|GAIN|0.3|0",
        [(None, 1000, 2000, "DUP", 1000)],
    ),
    "nanomonsv": (
        "Chr_1|Pos_1|Dir_1|Chr_2|Pos_2|Dir_2|Inserted_Seq|SV_ID|Is_Filter\nchr1|500|-|chr2|700|+|---|r_0|PASS",
        [("r_0", 499, 499, "BND", None)],
    ),
    "dgv gold table": (
        "Variant ID|Subtype|Chromosome|Outer Start|Inner Start|Inner End|Outer End|Studies|Frequency|Sample Size\n"
        "g1|gain|1|901|1001|2000|2300|A, B|4.00|50",
        [("g1", 1000, 2000, "DUP", 1000)],
    ),
    "events": (
        "Chromosome,Start,End,Event\nchr1,500,572,CN Gain\nchr1,600,700,Neutral\nchr1,1339,1399,CN Loss",
        [(None, 500, 572, "DUP", 72), (None, 1339, 1399, "DEL", 60)],
    ),
    "copy numbers": ("Chr,Start,End,Sample ID,Copy number\nchr1,500,572,P1,3", [(None, 500, 572, "DUP", 72)]),
}


def source(name):
    return write(name.replace(" ", "_") + ".txt", SOURCES[name][0].replace("|", "\t") + "\n")
