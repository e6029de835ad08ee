"""svdb serve beside svdb show, and eight clients at once while a job commits.

python benchmarks/serve.py [--records 1200000] [--samples 1000] [--rounds 9]
"""

import random
import re
import statistics
import subprocess
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import urlopen

from chromosome import one_chromosome, start
from cohort import files
from dedup import workload
from measure import SVDB, Job, arguments, print_table

import svdb

CLIENTS, PAGES = 8, 40


@contextmanager
def served(database: Path) -> Iterator[tuple[str, int]]:
    """The server's address and its process."""
    command = [*SVDB, "serve", "--db", str(database), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout is not None
        try:
            yield re.findall(r"(http://\S+)/", server.stdout.readline())[0], server.pid
        finally:
            server.terminate()


def seconds_for(address: str) -> float:
    began = time.perf_counter()
    with urlopen(address) as response:
        response.read()
    return time.perf_counter() - began


def questions(database: Path) -> dict[str, list[str]]:
    """Random records' clusters, so that large ones are asked for as often as they would be; and 100 kb around each."""
    query = f"""
        select accession, clusters.chrom || ':' || greatest(start - 50000, 1) || '-' || (start + 50000)
        from members join clusters using (cluster_id) order by hash(variant_id) limit {PAGES}
    """
    with svdb.Database(database) as db:
        accessions, regions = zip(*db.sql(query).rows(), strict=True)
    return {"/variant/": list(accessions), "/picture.svg?of=": list(accessions), "/search?q=": list(regions)}


def under_load(server: str, paths: Sequence[str], job: Sequence[object]) -> str:
    """Each client asks without a pause, until a few seconds after the job has ended."""
    with subprocess.Popen(list(map(str, job)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:

        def client(seed: int) -> tuple[int, int, set[str]]:
            rng, pages, errors, runs, left = random.Random(seed), 0, 0, set(), 10
            while left:
                left -= process.poll() is not None
                try:
                    with urlopen(server + rng.choice(paths)) as response:
                        runs |= set(re.findall(r"after run (\d+)", response.read().decode()))
                    pages += 1
                except HTTPError:
                    errors += 1
            return pages, errors, runs

        with ThreadPoolExecutor(CLIENTS) as pool:
            pages, errors, runs = zip(*pool.map(client, range(CLIENTS)), strict=True)
    assert process.returncode == 0 and len(set.union(*runs)) == 2, "the pages must be of both states"
    return f"{sum(errors)} of {sum(pages) + sum(errors):,}"


def column(folder: Path, sources: list[Path], rounds: int) -> list[str]:
    """The database lacks the last source, which the job then adds."""
    database, curate = folder / "job.svdb", [*SVDB, "curate", folder / "job.toml"]
    start(folder, sources[:-1], None)
    Job(curate).run()
    asked = questions(database)
    shows = {}
    for prefix in ("/variant/", "/search?q="):
        jobs = [Job([*SVDB, "show", what, "--db", database]) for what in asked[prefix][:rounds]]
        for job in jobs:
            job.run()
        shows[prefix] = statistics.median(job.seconds for job in jobs)
    shows["/picture.svg?of="] = shows["/variant/"]

    began = time.perf_counter()
    with served(database) as (server, process):
        seconds_for(f"{server}/search")
        cells = [f"{time.perf_counter() - began:.1f} s", f"{shows['/variant/']:.2f} s; {shows['/search?q=']:.2f} s"]
        for prefix, names in asked.items():
            times = [seconds_for(server + prefix + name) for name in names]
            median = statistics.median(times)
            cells.append(f"{median:.2f} s ({median / shows[prefix]:.2f} of `show`); slowest {max(times):.2f} s")
        memory = re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{process}/status").read_text())[0]

        job_file = folder / "job.toml"
        job_file.write_text(job_file.read_text().replace('"]', f'", "{sources[-1]}"]'))
        paths = [prefix + name for prefix, names in asked.items() for name in names]
        return [*cells, f"{int(memory) / 2**20:.1f} GiB", under_load(server, paths, curate)]


def main() -> None:
    parser = arguments(__doc__, rounds=9)
    parser.add_argument("--records", type=int, default=1_200_000)
    parser.add_argument("--samples", type=int, default=1000)
    options = parser.parse_args()
    studies, cohort = workload(options.work, options.records), one_chromosome(options.work, options.samples)
    labels = ["from the start to the first search", "`svdb show` of an accession; of a region", "a variant's page"]
    labels += ["its picture", "a search of 100 kb, with its locus", "the server's memory"]
    labels += [f"errors, with {CLIENTS} clients while a job commits"]
    columns = [
        column(studies, sorted(studies.glob("study*.vcf")), options.rounds),
        column(cohort, files(cohort), options.rounds),
    ]
    header = ["", f"{options.records:,} records", f"{options.samples:,} samples"]
    print_table(header, list(zip(labels, *columns, strict=True)))


if __name__ == "__main__":
    main()
