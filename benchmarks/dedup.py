"""Deduplication by svdb and its peers on the simulated workload: time, peak memory and pair F1.

    python benchmarks/dedup.py [--records 120000 1200000] [--rounds 5]

Peers are found on PATH: SURVIVOR, and truvari with bgzip and tabix. A missing one is left out.
"""

import re
import shutil
import subprocess
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from math import comb
from pathlib import Path

from measure import SVDB, Job, arguments, in_turn, print_table

RECORD_ID = re.compile(r"ev\d+_s\d+")
ADAPTIVE = "svdb `adaptive`"
TRUVARI_LIMIT = 200_000  # records; beyond that it takes many minutes

Clusters = Iterable[set[str]]


def workload(work: Path, records: int, *, insertions: bool = False) -> Path:
    """The folder of a workload with 400 records a megabase, on at most 3 Gb, written and indexed if it is not there."""
    folder = work / f"{records}{'-insertions' * insertions}"
    if not (folder / "ref.fa.fai").exists():
        size = [
            "--records",
            str(records),
            "--megabases",
            str(min(records // 400, 3000)),
            *["--insertions"] * insertions,
        ]
        subprocess.run([sys.executable, Path(__file__).with_name("workload.py"), folder, *size], check=True)
        index = [*SVDB, "explain", "chr1:1-2", "chr1:1-2", "-r", str(folder / "ref.fa")]
        subprocess.run(index, check=True, stdout=subprocess.DEVNULL)
    return folder


def indexed(vcf: Path) -> Path:
    """A compressed and indexed copy, as Truvari needs it."""
    subprocess.run(["bgzip", "-kf", vcf], check=True)
    subprocess.run(["tabix", "-f", f"{vcf}.gz"], check=True)
    return Path(f"{vcf}.gz")


def data_lines(vcf: Path) -> Iterator[str]:
    with vcf.open() as lines:
        yield from (line for line in lines if not line.startswith("#"))


def by_line(vcf: Path) -> Clusters:
    """svdb and SURVIVOR name a cluster's members on its line."""
    return (set(RECORD_ID.findall(line)) for line in data_lines(vcf))


def by_collapse_id(kept: Path, removed: Path) -> Clusters:
    """Truvari gives the kept record a CollapseId, and the removed ones that as their MatchId."""
    clusters = defaultdict(set)
    for line in (*data_lines(kept), *data_lines(removed)):
        if link := re.search(r"(?:CollapseId|MatchId)=([\d.]+)", line):
            clusters[link[1]].add(line.split("\t")[2])
    return clusters.values()


def pair_scores(clusters: Clusters, vcf: Path) -> list[str]:
    """Precision, recall and F1 on pairs of records. Records of one event are true duplicates."""

    def same_event(names: Iterable[str]) -> int:
        return sum(comb(count, 2) for count in Counter(name.split("_")[0] for name in names).values())

    true = same_event(line.split("\t", 3)[2] for line in data_lines(vcf))
    found = right = 0
    for cluster in clusters:
        found += comb(len(cluster), 2)
        right += same_event(cluster)
    return [f"{score:.3f}" for score in (right / found, right / true, 2 * right / (found + true))]


def survivor(folder: Path) -> dict[str, Job]:
    """SURVIVOR's merge of a workload's studies, at its best distance, if it is installed."""
    studies = folder / "studies.txt"
    studies.write_text("".join(f"{path}\n" for path in sorted(folder.glob("study*.vcf"))))
    job = Job(["SURVIVOR", "merge", studies, 200, 1, 1, 0, 0, 20, folder / "survivor.vcf"])
    return {"SURVIVOR": job} if shutil.which("SURVIVOR") else {}


def print_scores(jobs: dict[str, Job], peer: str, clusters: dict[str, Callable[[], Clusters]], vcf: Path) -> None:
    """Each job's time beside the peer's, its memory, and the pair scores of those whose clusters can be read."""
    rows = [
        [
            name,
            job.with_spread,
            f"{job.seconds / jobs[peer].seconds:.2f}" if peer in jobs else "",
            f"{job.peak_mib:,.0f} MiB",
            *(pair_scores(clusters[name](), vcf) if name in clusters else [""] * 3),
        ]
        for name, job in jobs.items()
    ]
    print_table(["tool", "time", f"ratio to {peer}", "peak memory", "precision", "recall", "pair F1"], rows)


def compare(folder: Path, records: int, rounds: int) -> None:
    vcf, out, db = folder / "all.vcf", folder / "svdb.vcf", folder / "my.svdb"
    dedup = [*SVDB, "dedup", vcf, "-r", folder / "ref.fa", "-o", out]
    jobs = {
        "svdb": Job(dedup),
        ADAPTIVE: Job([*dedup[:-1], folder / "adaptive.vcf", "--criterion", "adaptive"]),
        "svdb merge": Job([*SVDB, "merge", *sorted(folder.glob("study*.vcf")), *dedup[-4:-1], folder / "merged.vcf"]),
        "svdb `--db`": Job([*dedup, "--db", db], lambda: shutil.rmtree(db, ignore_errors=True)),
    }
    clusters: dict[str, Callable[[], Clusters]] = {"svdb": lambda: by_line(out)}
    clusters[ADAPTIVE] = lambda: by_line(folder / "adaptive.vcf")
    clusters["svdb merge"] = lambda: by_line(folder / "merged.vcf")
    jobs |= survivor(folder)
    clusters["SURVIVOR"] = lambda: by_line(folder / "survivor.vcf")
    if shutil.which("truvari") and records <= TRUVARI_LIMIT:
        kept, removed = folder / "kept.vcf", folder / "removed.vcf"
        settings = ["--pctseq", 0, "--pctsize", 0.7, "--sizemin", 20]
        jobs["Truvari"] = Job(
            ["truvari", "collapse", "-i", indexed(vcf), "-o", kept, "-c", removed, *settings], most_rounds=1
        )
        clusters["Truvari"] = lambda: by_collapse_id(kept, removed)

    in_turn(jobs, rounds)
    print(f"{records:,} records on {records // 400:,} Mb\n")
    print_scores(jobs, "SURVIVOR", clusters, vcf)


def main() -> None:
    parser = arguments(__doc__, rounds=5)
    parser.add_argument("--records", type=int, nargs="+", default=[120_000, 1_200_000])
    options = parser.parse_args()
    for records in options.records:
        compare(workload(options.work, records), records, options.rounds)


if __name__ == "__main__":
    main()
