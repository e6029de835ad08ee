"""Every command that takes --db, in a random order and with random options, beside a plain model.

SVDB_SEQUENCE_SEEDS sets how many sequences are tried.
"""

import logging
import os
import random
import shutil
from pathlib import Path

import duckdb
import pytest
import typer.main
from helpers import FIXTURES, bed, info_of, records_of, traces, vcf, write
from plain_database import SITES, Call, CallSet, Choice, PlainDatabase, sequence_a_person, site_at

import svdb
from svdb.cli import application, run
from svdb.wording import as_json

pytestmark = pytest.mark.slow

log = logging.getLogger(__name__)  # the steps so far, which pytest shows for a failure
log.setLevel(logging.DEBUG)

SEEDS = int(os.environ.get("SVDB_SEQUENCE_SEEDS", "1"))
BY_HAND = {name: f"hand/{name}.vcf" for name in ("H1", "H2", "H3")}
BY_JOB = {name: f"in/{name}.vcf" for name in ("J1", "J2", "J3")}
PATHS = BY_HAND | BY_JOB
CRITERIA = ["similarity", "adaptive", "overlap"]
CLUSTERS = """
    select accession, callset, id, variants.chrom, variants.start, is_representative
    from clusters join members using (cluster_id) join variants using (variant_id) order by all"""
DECIDED = """
    select reason, chrom, start from (select reason, unnest(variant_ids) as variant_id from decisions where applies)
    join variants using (variant_id)"""
JOB = """db = "db"
reference = "ref.fa"
decisions = "decisions.tsv"
[[source]]
files = "in/*"
{bounds}
[dedup]
criterion = "{criterion}"
{selection}
[[export]]
path = "release.vcf"
"""


def rows(query):
    """As any client of DuckDB sees the database."""
    with duckdb.connect("db/catalog.duckdb", read_only=True) as connection:
        return connection.execute("set file_search_path = 'db'").execute(query).fetchall()


class Laboratory:
    """Each step does one thing to the database and the same to the model."""

    def __init__(self, cli, rng):
        self.cli, self.rng = cli, rng
        self.model = PlainDatabase()
        self.commands_run = set()
        self.files = {}
        self.site_of_accession = {}
        self.notes = []  # each with the call set and the site that it was written about
        self.released = {}  # the accession of each site in the job's last release
        self.last_output = None  # of the run that made the stored clusters

        contigs = "".join(f">{name}\n{''.join(rng.choices('ACGT', k=28_000))}\n" for name in ("chr3", "chr4"))
        write("ref.fa", (FIXTURES / "ref.fa").read_text() + contigs)
        write("decisions.tsv", "")
        bed("panel.tsv", *((name, name[0]) for name in PATHS))
        vcf("query.vcf", *(Call(".", site, site.start + 2, "0/1").as_vcf() for site in SITES), samples=["Q"])
        for name in PATHS:
            self.sequence(name)
        self.job()

    def svdb(self, command, *arguments, code=0):
        log.debug("svdb %s %s", command, arguments)
        self.commands_run.add(command)
        return self.cli(command, *arguments, "--db", "db", code=code)

    def some_names(self, least=1):
        names = sorted(self.model.callsets)
        return self.rng.sample(names, self.rng.randint(least, len(names)))

    def matching(self):
        return ["--criterion", self.rng.choice(CRITERIA)]

    # What changes files and call sets

    def sequence(self, name=None):
        name = name or self.rng.choice(list(PATHS))
        self.files[name] = sequence_a_person(self.rng)
        vcf(PATHS[name], *(call.as_vcf() for call in self.files[name]), samples=[name])

    def ingest(self):
        name, choice = self.rng.choice(list(BY_HAND)), Choice.random(self.rng)
        flag = self.rng.choice([None, "--replace", "--afresh"])
        is_done = self.model.ingest(name, self.files[name], choice, flag)
        self.svdb("ingest", PATHS[name], *choice.options(), *filter(None, [flag]), code=0 if is_done else 1)

    def remove(self):
        if names := sorted(self.model.callsets.keys() & BY_HAND.keys()):
            name = self.rng.choice(names)
            self.svdb("remove", name)
            del self.model.callsets[name]

    def call(self):
        options = ["--regions", "chr1:1-3000", "--method", "split", "--name", "reads"]
        found = self.svdb("call", FIXTURES / "tumour.bam", *options, "--json").json["records"]
        assert len(rows("from variants")) == len(self.model.records()) + found
        self.svdb("remove", "reads")

    def erase(self):
        """A further person comes, and withdraws."""
        name = f"Visitor{len(rows('from runs'))}"
        vcf("visitor.vcf", *(call.as_vcf() for call in sequence_a_person(self.rng)), samples=[name])
        self.svdb("ingest", "visitor.vcf", "--name", name)
        self.svdb("erase", name, "--yes")
        assert not traces("db", name)

    # What makes clusters

    def job(self):
        choice, bounds = Choice.random(self.rng), Choice.random(self.rng).bounds()
        criterion = self.rng.choice(CRITERIA)
        write("job.toml", JOB.format(bounds=bounds.job_keys(), criterion=criterion, selection=choice.job_keys()))
        log.debug("svdb curate with %s %s %s", bounds, criterion, choice)
        self.cli("curate", "job.toml")
        self.model.callsets |= {name: CallSet(self.files[name], bounds) for name in BY_JOB}
        accessions = self.check_clusters(list(self.model.callsets), choice, "release.vcf")

        for site in accessions.keys() & self.released.keys():
            if self.released[site] != accessions[site]:  # a call has come back that had an accession before
                assert self.svdb("resolve", self.released[site], "--json").json["current"] == accessions[site]
        self.released = accessions
        applied = {reason for reason, _, _ in rows(DECIDED)}
        for number, (name, site) in enumerate(self.notes):
            assert f"note {number}" in applied or site not in self.model.sites([name], choice)

    def decide(self):
        """A note on a record of the last release, which a job reads before any file changes again."""
        self.job()
        if candidates := [row for row in rows(CLUSTERS) if row[1] in BY_JOB]:
            _, name, key, chrom, start, _ = self.rng.choice(candidates)
            with open("decisions.tsv", "a") as file:
                file.write(f"note\t{name}:{key}\t\tnote {len(self.notes)}\n")
            self.notes.append((name, site_at(chrom, start)))
            self.job()

    def cluster(self, command):
        names, choice = self.some_names(), Choice.random(self.rng)
        inputs, is_done = list(names), True
        if self.rng.random() < 0.6:
            name = self.rng.choice(list(BY_HAND))
            is_done = self.model.analyse(name, self.files[name], choice)
            inputs = [*(other for other in names if other != name), PATHS[name]]
            names = list({*names, name})
        options = [*choice.options(), *self.matching(), "--linkage", self.rng.choice(["component", "star", "clique"])]
        options += self.rng.choice([[], ["--sparse"], ["--decisions", "decisions.tsv"], ["--prefer", names[0]]])
        self.svdb(command, *inputs, *options, "--accessions", "-o", "run.vcf", code=0 if is_done else 1)
        if is_done:
            self.check_clusters(names, choice, "run.vcf")

    def dedup(self):
        self.cluster("dedup")

    def merge(self):
        self.cluster("merge")

    def check_clusters(self, names, choice, output):
        """There is one for each selected site, with the model's frequency. Returns their accessions."""
        self.last_output = records_of(output)
        found = rows("select chrom, start, accession from clusters")
        assert sorted(site_at(chrom, start) for chrom, start, _ in found) == sorted(self.model.sites(names, choice))
        counted = "select chrom, start, occurrences, total, unknown from frequencies join clusters using (cluster_id)"
        for chrom, start, *count in rows(f"{counted} where population is null"):
            assert tuple(count) == self.model.count(site_at(chrom, start), names, choice)
        return {site_at(chrom, start): accession for chrom, start, accession in found}

    # What must leave the clusters as they are

    def annotate(self):
        names, choice = self.some_names(), Choice.random(self.rng)
        self.svdb("annotate", "query.vcf", *names, *choice.options(), *self.matching(), "-o", "annotated.vcf")
        for site, record in zip(SITES, records_of("annotated.vcf"), strict=True):
            info = info_of(record)
            count = self.model.count(site, names, choice)
            if count.is_known:
                assert (int(info["OCC"]), int(info["FRQ_N"])) == (count.carriers, count.people), site
            else:
                assert info.get("FRQ", ".") == ".", site

    def score(self):
        for command in ("compare", "tune-k"):
            self.svdb(command, *self.some_names(least=2), *Choice.random(self.rng).bounds().options())

    def look(self):
        assert self.svdb("info", "--json").json["records"] == len(self.model.records())
        assert self.svdb("check", "--json").json["ok"]
        self.svdb("sql", "from frequencies")
        self.svdb("report", "-o", "report.html")
        shown = self.svdb("show", "chr3", "--json").out
        with svdb.Database("db") as db, db.snapshot() as snapshot:
            assert as_json(snapshot.show("chr3")) == shown.strip()
        self.commands_run.add("serve")  # whose pages are made from a snapshot
        self.svdb("explain", "chr3:4000-4060", "chr3:4003-4063")
        self.svdb("init", *BY_JOB.values(), "-r", "ref.fa", "-o", "other.toml")
        os.remove("other.toml")

    def export(self):
        names, choice = self.some_names(), Choice.random(self.rng)
        self.svdb("export", *names, *choice.options(), "-o", "export.vcf")
        calls = (call for name in names for call in self.model.callsets[name].calls if choice.admits(call.site))
        assert sorted(int(record[1]) for record in records_of("export.vcf")) == sorted(call.start for call in calls)

    def ask_the_clusters(self):
        if not (members := rows(CLUSTERS)):
            return
        self.svdb("enrich", "--panel", "panel.tsv", *Choice.random(self.rng).options())
        self.svdb("review")
        self.svdb("qc")
        self.svdb("diff")
        assert self.svdb("resolve", members[0][0], "--json").json["current"] == members[0][0]
        self.svdb("export", "--clusters", "-o", "export.vcf")
        assert records_of("export.vcf") == self.last_output

    def lose_a_file(self):
        """A repair gives back all or, if a source has changed since it was read, says that it cannot."""
        lost = Path("db/data", self.rng.choice(rows("select distinct name from svdb.files order by all"))[0])
        log.debug("lose %s", lost)
        shutil.move(lost, "lost")
        self.commands_run.add("repair")
        if run(["repair", "--db", "db"]) != 0:
            assert any(it.file != self.files[name] for name, it in self.model.callsets.items())
            shutil.move("lost", lost)

    CHANGES = (sequence, sequence, sequence, ingest, ingest, remove, job, job, decide, dedup, merge)
    QUESTIONS = (call, erase, annotate, annotate, score, look, export, ask_the_clusters, ask_the_clusters, lose_a_file)

    def take(self, step):
        before = rows(CLUSTERS)
        step(self)
        after = rows(CLUSTERS)
        if step in self.QUESTIONS:
            assert after == before
        assert rows("select callset, id, start from variants order by all") == self.model.records()
        for accession, _, _, chrom, start, _ in after:
            assert self.site_of_accession.setdefault(accession, site_at(chrom, start)) == site_at(chrom, start)
        for reason, chrom, start in rows(DECIDED):
            assert self.notes[int(reason.removeprefix("note "))][1] == site_at(chrom, start)


def commands_with_a_database():
    commands = typer.main.get_command(application()).commands
    return {name for name, command in commands.items() if any("--db" in option.opts for option in command.params)}


@pytest.mark.parametrize("seed", range(SEEDS))
def test_any_sequence_of_commands_agrees_with_the_model(cli, seed):
    rng = random.Random(seed)
    laboratory = Laboratory(cli, rng)
    steps = [*Laboratory.CHANGES * 3, *Laboratory.QUESTIONS * 2]
    rng.shuffle(steps)
    for step in [*steps, Laboratory.job, Laboratory.ask_the_clusters]:
        laboratory.take(step)
    assert laboratory.commands_run == commands_with_a_database()
