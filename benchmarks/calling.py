"""Calling from simulated reads, beside Delly: accuracy on several seeds, time, and how time grows.

    python benchmarks/calling.py CHROMOSOME.fa [--seeds 1 2 3] [--error-rate 0.01]

CHROMOSOME.fa is real sequence, such as GRCh37's chr20, plain or bgzipped. It needs wgsim, bwa, samtools and delly.
"""

import re
import shutil
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import pysam
from measure import SVDB, Job, arguments, in_turn, print_table
from reads import CLASSES, Workload

import svdb
from svdb.options import CriterionName

METHODS = ("clique", "split", "overlap", "all")
EXACT = ("split", "all")  # Delly's END lies one base further, so its deletions are never equivalent
_LIBRARIES = {"± 15": "sd15", "± 50": "sd50", "skewed": "skewed", "two humps": "humped"}
Tally = defaultdict[tuple[str, ...], Counter[str]]


def jobs_for(load: Workload, bams: Sequence[Path], tools: Iterable[str]) -> dict[str, Job]:
    """Each job's last word is its output."""
    jobs = {}
    for tool in tools:
        out = load.folder / f"{bams[0].stem}.{tool}"
        if tool == "Delly":
            jobs[tool] = Job(["delly", "call", "-g", load.reference, *bams, "-o", f"{out}.bcf"])
        else:
            jobs[tool] = Job([*SVDB, "call", *bams, "-r", load.reference, "--method", tool, "-o", f"{out}.vcf"])
    return jobs


def output_of(job: Job) -> str:
    return next(str(word) for word in job.command if str(word).endswith((".vcf", ".bcf")))


def score(load: Workload, calls: str, row: tuple[str, ...], tally: Tally) -> None:
    """Add one call set's counts under each kind of hit. An exact hit is an equivalent deletion of 50 bases or more."""
    criteria: dict[str, CriterionName] = {"strict": "strict", "relaxed": "relaxed", "exact": "similarity"}
    for hit, criterion in criteria.items():
        select = svdb.Selection(min_length=50, types=["DEL"]) if hit == "exact" else svdb.Selection()
        # All of Delly's calls count, as few of its small ones pass.
        select = replace(select, pass_only=calls.endswith(".vcf"))
        with svdb.Database(reference=load.reference) as db, tempfile.TemporaryDirectory() as folder:
            matching = svdb.Matching(criterion=criterion)
            result = db.compare(load.truth, calls, output=folder, k=0, truth_k=0, matching=matching, select=select)
            found = Counter(_sites(Path(folder) / "tp-base.vcf.gz"))
        pairs = [site for site, count in Counter(_sites(load.truth)).items() if count == 2]
        tally[*row, hit, "pairs"].update(both=sum(found[site] == 2 for site in pairs), pairs=len(pairs))
        for it in (*result.results[0].by_type, *result.results[0].by_length):
            same = round(it.genotypes_compared * (it.genotype_concordance or 0))
            # Duplicates count as false calls: one event must give one call.
            counts = {"tp": it.tp, "tp_calls": it.tp_calls, "fp": it.fp + it.sp, "fn": it.fn + it.sn}
            tally[*row, hit, it.svtype, it.length_class].update(counts, same=same, typed=it.genotypes_compared)


def _sites(vcf: Path) -> list[str]:
    with pysam.VariantFile(str(vcf)) as file:
        return [re.sub(r"\..*", "", record.id or "") for record in file]


def rates(counts: Counter[str]) -> tuple[float, float, float]:
    """Precision, recall and F1."""
    precision = counts["tp_calls"] / max(1, counts["tp_calls"] + counts["fp"])
    recall = counts["tp"] / max(1, counts["tp"] + counts["fn"])
    return precision, recall, 2 * precision * recall / (precision + recall or 1)


def accuracy(loads: Sequence[Workload], tools: Sequence[str]) -> None:
    tally: Tally = defaultdict(Counter)
    for load in loads:
        load.plant()
        sets = {title: [load.sample(library)] for title, library in _LIBRARIES.items()}
        sets["± 15, 8 x 4x"] = load.pool("sd15")
        for reads, bams in sets.items():
            chosen = [tool for tool in tools if reads in ("± 15", "± 50") or tool in ("all", "Delly")]
            for tool, job in jobs_for(load, bams, chosen).items():
                job.run()
                score(load, output_of(job), (reads, tool), tally)
    rows = list(dict.fromkeys(key[:2] for key in tally))
    classes = [f"{low}-{high if high < 1000 else 50000}" for low, high in CLASSES]

    def f1(*key: str) -> str:
        return f"{rates(tally[key])[2]:.3f}"

    def share(counts: Counter[str], part: str, whole: str) -> str:
        return f"{counts[part] / counts[whole]:.3f}" if counts[whole] else "-"

    deletions, insertions = (tally[*rows[0], "strict", kind, "all"] for kind in ("DEL", "INS"))
    planted = [counts["tp"] + counts["fn"] for counts in (deletions, insertions)]
    pairs = tally[*rows[0], "strict", "pairs"]["pairs"]
    print(f"{planted[0]} deletions, with {pairs} overlapping pairs, and {planted[1]} insertions.\n")
    print("F1 with relaxed hits:\n")
    print_table(
        ["reads", "method", *classes, "insertions"],
        [
            [*row, *(f1(*row, "relaxed", "DEL", size) for size in classes), f1(*row, "relaxed", "INS", "all")]
            for row in rows
            if "4x" not in row[0]
        ],
    )
    print("Deletions, with strict and with exact hits:\n")
    print_table(
        ["reads", "method", "strict F1", "both of a pair", "genotypes", "exact precision", "exact recall"],
        [
            [
                *row,
                f1(*row, "strict", "DEL", "all"),
                share(tally[*row, "strict", "pairs"], "both", "pairs"),
                share(tally[*row, "strict", "DEL", "all"], "same", "typed"),
                *(f"{rate:.3f}" if row[1] in EXACT else "-" for rate in rates(tally[*row, "exact", "DEL", "all"])[:2]),
            ]
            for row in rows
        ],
    )


def speed(loads: Sequence[Workload], rounds: int) -> None:
    rows = []
    for load in loads:
        load.plant()
        bams = [load.sample("sd15")]
        jobs = jobs_for(load, bams, (*METHODS, "Delly") if load is loads[0] else ("all", "Delly"))
        jobs["all, one thread"] = Job([*jobs["all"].command, "--threads", 1])
        if load is loads[0]:
            cache = load.folder / "compiled"
            cold = ["env", f"NUMBA_CACHE_DIR={cache}", *jobs["all"].command]
            jobs["all, first run"] = Job(cold, partial(shutil.rmtree, cache, ignore_errors=True), 1)
        in_turn(jobs, rounds)
        for name, job in jobs.items():
            ratio = job.seconds / jobs["Delly"].seconds
            rows.append([f"{load.size / 1e6:g} Mb", name, job.with_spread, f"{ratio:.2f}", f"{job.peak_mib:,.0f} MiB"])
    print_table(["genome", "method", "time", "ratio to Delly", "peak memory"], rows)


def main() -> None:
    parser = arguments(__doc__, rounds=3)
    parser.add_argument("chromosome", type=lambda text: Path(text).absolute())
    parser.add_argument("--seeds", type=int, nargs="+", default=[11, 12, 13])
    parser.add_argument("--error-rate", type=float, default=0.01)
    parser.add_argument("--tools", nargs="+", choices=[*METHODS, "Delly"], default=[*METHODS, "Delly"])
    parser.add_argument("--sizes", type=int, nargs="*", default=[2, 8], help="the genomes to time, in Mb")
    given = parser.parse_args()
    accuracy(
        [Workload(given.work, given.chromosome, seed, error_rate=given.error_rate) for seed in given.seeds], given.tools
    )
    if given.sizes:
        loads = [
            Workload(given.work, given.chromosome, given.seeds[0], size * 10**6, given.error_rate)
            for size in given.sizes
        ]
        speed(loads, given.rounds)


if __name__ == "__main__":
    main()
