"""A laboratory's database of the 63 real Manta genomes, with a sample sheet and genes."""

import gzip
import re
import subprocess
from pathlib import Path

from measure import SVDB

PROBAND = "HG00514"
CHR20_LENGTH = 64_444_167


def genomes(data: Path) -> list[Path]:
    """One VCF for each person."""
    return sorted((data / "cohorts/manta").glob("*.vcf.gz"))


def tiled_genes(data: Path, target: Path) -> None:
    """A simulated genome's worth of genes: GENCODE's of chr20, repeated along every chromosome."""
    with gzip.open(genomes(data)[0], "rt") as calls:
        header = "".join(line for line in calls if line.startswith("##contig"))
    lengths = {name: int(length) for name, length in re.findall(r"ID=(chr[\dXY]+),length=(\d+)", header)}
    with gzip.open(data / "genes/gencode.GRCh38.chr20.gtf.gz", "rt") as source:
        features = [line.split("\t") for line in source if not line.startswith("#")]

    with target.open("w") as out:
        for contig, length in lengths.items():
            for tile in range(max(1, length // CHR20_LENGTH)):
                offset = tile * CHR20_LENGTH
                for _, origin, kind, start, end, *middle, attributes in features:
                    renamed = re.sub(r'((?:gene|transcript)_(?:id|name) ")', rf"\g<1>{contig}_{tile}_", attributes)
                    places = [str(int(start) + offset), str(int(end) + offset)]
                    out.write("\t".join([contig, origin, kind, *places, *middle, renamed]))


def build(data: Path, folder: Path) -> Path:
    """Run the laboratory's job in a folder, and give its database."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "genes.gtf").exists():
        tiled_genes(data, folder / "genes.gtf")
    with gzip.open(data / f"cohorts/manta/{PROBAND}.vcf.gz", "rt") as calls:
        deletions = [line.split("\t")[2] for line in calls if "SVTYPE=DEL" in line]
    verdicts = [f"verdict\t{PROBAND}:{name}\tuncertain\tsimulated\n" for name in deletions[::100]]
    (folder / "decisions.tsv").write_text("".join(verdicts))
    (folder / "job.toml").write_text(
        f"""db = "lab.svdb"
no_reference = true
sample_sheet = "{data}/cohorts/1kg.pedigree.ped"
genes = "genes.gtf"
decisions = "decisions.tsv"

[[source]]
files = "{data}/cohorts/manta/*.vcf.gz"
cohort = "lab"

[dedup]
criterion = "adaptive"
sparse = true

[merge]
missing_as_ref = true

[annotate]
"""
    )
    subprocess.run([*SVDB, "curate", folder / "job.toml"], check=True)
    return folder / "lab.svdb"
