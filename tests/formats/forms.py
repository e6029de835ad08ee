"""The less usual forms of some tables, with a part of each record that they give. A bar is a tab."""

from shapes import NR, SOURCES, UCSC

GNOMAD = "#chrom|start|end|name|svtype|ALGORITHMS|CHR2|END|STRANDS|SVLEN|SVTYPE"
GVF = "1|DGVa|copy_number_gain|1001|2000|.|+|.|ID=1;Name=nssv1"
GAIN = {"start": 1000, "stop": 2000, "svtype": "DUP"}
FORMS = {
    "seg without a header": ("A|1|1001|2000|9|0.6", [GAIN | {"carriers": 1}]),
    "seg with other names": ("Sample|Chr|Start|End|log2 value\nA|1|1001|2000|0.6", [GAIN | {"carriers": 1}]),
    "seg of GDC": ("GDC_Aliquot|Chromosome|Start|End|Copy_Number\nA|chr1|1001|2000|4", [GAIN | {"carriers": 1}]),
    "seg of GATK": (
        "@SQ|SN:1|LN:3000\n" * 210 + "CONTIG|START|END|NUM_POINTS_COPY_RATIO|MEAN_LOG2_COPY_RATIO|CALL\n"
        "1|101|500|9|-0.2|-\n1|601|900|9|0.3|0\n1|1001|2000|9|0.6|+",
        [{"svtype": "DEL"}, GAIN],
    ),
    "penncnv's table": ("1|1001|2000|3|father.txt|rs1|rs2|15.1|3", [GAIN | {"carriers": 1}]),
    "penncnv's table without confidence": ("1|1001|2000|3|p.txt|rs1|rs2|NA|3", [GAIN | {"carriers": 1}]),
    "seg of GDC's GATK": (
        "GDC_Aliquot_ID|Chromosome|Start|End|Num_Probes|Segment_Mean\nA|chr1|1001|2000|9|0.5",
        [GAIN | {"carriers": 1}],
    ),
    "seg with a read group": (
        "@RG|ID:GATKCopyNumber|SM:t1\nCONTIG|START|END|MEAN_LOG2_COPY_RATIO|CALL\n1|1001|2000|0.6|+",
        [GAIN | {"carriers": 1}],
    ),
    "dbvar's lists and decimals": (
        f"{NR}\n1|1001|2000|2|copy_number_variation;duplication|A|nssv1||\n1|2500|2500|1|insertion|A|nssv2|258.0|258.0",
        [GAIN, {"length": 258}],
    ),
    "gvf of two studies": (
        "#Study_accession: nstd1\n#Display_name: Some_et_al_2013\n"
        "#Study: Description=We read one chromosome from end to end, and list what the arrays found\n"
        f"{GVF}\n#Study_accession: nstd2\n{GVF}",
        [GAIN | {"study": "Some_et_al_2013"}, GAIN | {"study": "nstd2"}],
    ),
    "ucsc with a tab at the end": (f"585|{UCSC}|", [{"start": 1000, "study": "Some_et_al_2013", "frequency": 0.04}]),
    "decipher with decimals": (SOURCES["decipher"][0].replace("|1|40|", "|1.0|40|"), [GAIN, {"svtype": "CNV"}]),
    "dbvar's TSV without its header": (
        "1|1001|2000|1|duplication|aCGH|Probes|NA|StudyA|nssv1|||medium",
        [GAIN | {"id": "nssv1", "study": "StudyA"}],
    ),
    "decipher without its header": (
        "7|1|1001|2000|0|0|1|4|0.1|0.5|4|0.1|0.5|1|40|A",
        [GAIN | {"id": "7", "chrom": "1", "frequency": 0.1}],
    ),
    "seg of five columns": ("A|chr1|1001|2000|0.6", [GAIN]),
    "a gene is no type": ("chromosome|start|end|gene|log2|cn\nchr11|1000|2000|INS|0.6|3", [GAIN]),
    "bedpe with its type in info": (
        "#chrom1|start1|stop1|chrom2|start2|stop2|strand1|strand2|info\n1|995|1005|1|1995|2005|+|+|TYPE=DUP;ZS=HET",
        [GAIN],
    ),
    "bedpe whose strands fill their columns": ("1|1000|1001|1|2000|2001|d|-1|+|+|DUP", [GAIN]),
    "one Y is normal": ("chromosome|start|end|log2|cn\nY|10|500|-1|1\nY|1000|2000|1|2", [GAIN]),
    "a sentence is no header": ("# Lifted from hg19 to hg38 by chromosome\n1|1000|2000|DUP", [GAIN]),
    "a space after the mark": ("# chrom start end svtype\n1 1000 2000 DUP", [GAIN]),
    "names in words": (
        "chrom|Chrom Start|Chrom End|Var Type|reference|Sample Size|Observed Gains|samples\n1|1000|2000|gain|A|50|10|P",
        [GAIN | {"frequency": 0.2}],
    ),
    "svtk's junctions and complex events": (
        f"{GNOMAD}\n1|99|100|b|BND|manta|1|100|-+|500|BND\n1|999|2000|c|CPX|manta|1|2000|NA|70|CPX",
        [{"start": 99, "mate_start": 600, "orientation": "-+"}, {"start": 1000, "length": 70}],
    ),
    "svtk's columns without the padding base": (
        f"{GNOMAD}\n1|1000|2000|d|DUP|depth|1|2000|NA|1000|DUP\n1|2500|2501|i|INS|manta|1|2501|NA|70|INS",
        [GAIN, {"start": 2500, "length": 70}],
    ),
    "gnomAD's columns, picked": (
        "name|chrom|start|end|svtype|SVTYPE|SVLEN|an|ac\nm|1|999|2000|CN=0|MCNV|1000|100|1,9,60,30",
        [{"start": 1000, "svtype": "CNV", "frequency": 0.4}],
    ),
    "svtools in quotes": (
        "\n".join('"' + line.replace("|", '"|"') + '"' for line in SOURCES["svtools"][0].split("\n")[1:]),
        [{"start": 1000, "stop": 2000, "carriers": 1}],
    ),
}
