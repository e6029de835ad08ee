"""The Python API. The modules behind it are imported when they are used, so that the CLI starts quickly."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

from svdb.errors import InputError, SvdbError, UsageError
from svdb.execution.machine import machine_memory, machine_threads
from svdb.execution.runtime import Progress, Runtime, parse_size, silent
from svdb.options import (
    DEFAULT_MAX_SPELLED,
    DEFAULT_TRUTH_K,
    AnnotateOptions,
    Calling,
    ClusterOptions,
    ExportOptions,
    GenotypeRule,
    K,
    Limits,
    Linkage,
    Matching,
    MergeOptions,
    Normalization,
    Reading,
    ScoringOptions,
    Selection,
    Settings,
    StrPath,
    as_list,
    check_min_carriers,
    linkage_for,
)
from svdb.results import (
    AnnotateResult,
    CallResult,
    CheckResult,
    CompareResult,
    CurateResult,
    DedupResult,
    DiffResult,
    EnrichResult,
    EraseResult,
    Explanation,
    Exported,
    Info,
    IngestResult,
    MergeResult,
    Preview,
    QcResult,
    RepairResult,
    Resolution,
    ShowResult,
    TuneResult,
)
from svdb.snapshot import Snapshot

if TYPE_CHECKING:
    import polars as pl
    import pyarrow as pa

    from svdb.store.query import Query
    from svdb.store.transaction import Needs
    from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")

Parameters = Mapping[str, Any] | Sequence[Any] | None

_ALL, _READING, _MATCHING, _CALLING = Selection(), Reading(), Matching(), Calling()


class Database:
    """A database folder, created by the first ingest. Without a path, a temporary database.

    Each method sees the latest committed state, and either succeeds whole or changes nothing. Failures
    raise SvdbError. Warnings go to the logger `svdb`.

    `reference` is a FASTA file, which the database remembers. With `no_reference`, nothing slides.
    `aliases` is a file with the names of one contig on each line. `memory` is a size such as "4GB".
    `scheduler` is the address of a Dask scheduler. With `wait`, a writer waits its turn and does not fail.
    `progress(name, total)` must give a context manager, whose value is called with each amount done.
    Without `keep`, analyses store nothing: no call set, no result and no run.
    """

    def __init__(
        self,
        path: StrPath | None = None,
        *,
        reference: StrPath | None = None,
        no_reference: bool = False,
        aliases: StrPath | None = None,
        threads: int | None = None,
        memory: str | None = None,
        scheduler: str | None = None,
        wait: bool = False,
        progress: Progress | None = None,
        keep: bool = True,
    ) -> None:
        if reference is not None and no_reference:
            raise UsageError("Give either -r or --no-reference, and not both.")
        if threads is not None and not 1 <= threads <= 1024:
            raise UsageError(f"--threads is {threads}. Give a number from 1 to 1024.")
        runtime = Runtime(
            threads or machine_threads(), machine_memory() if memory is None else parse_size(memory), progress or silent
        )

        from svdb.formats.sheets.lists import read_aliases
        from svdb.store.transaction import Store
        from svdb.store.workspace import ReferenceChoice

        choice = ReferenceChoice(_path(reference), no_reference, () if aliases is None else read_aliases(Path(aliases)))
        self._title = None if path is None else Path(path).name
        self._store = Store(_path(path), choice, runtime, scheduler, wait, keep)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Free temporary files. A temporary database is gone after this."""
        self._store.close()

    def ingest(
        self,
        files: StrPath | Iterable[StrPath],
        *,
        name: str | None = None,
        k: K = None,
        select: Selection = _ALL,
        reading: Reading = _READING,
    ) -> IngestResult:
        """Store files, or a folder's files, as call sets. A file that is stored already is left as it is."""
        from svdb.commands.ingest import ingest
        from svdb.ingest.naming import clean_name, name_files

        paths = _files(files)
        if not paths or (name is not None and (len(paths) > 1 or not name.strip())):
            raise UsageError("Give one file and a --name that is not empty, or any number of files and no name.")
        with self._change(create=True) as space:
            named = (
                name_files(space.catalog, paths, replace=reading.replace)
                if name is None
                else {space.catalog.erased.hidden_name(clean_name(name)): paths[0]}
            )
            return ingest(space, named, k, select, reading)

    def preview(self, file: StrPath, *, select: Selection = _ALL, reading: Reading = _READING) -> Preview:
        """How `ingest` would read the first records of a file. Nothing is stored."""
        from svdb.commands.preview import preview
        from svdb.ingest.naming import clean_name, default_name

        with self._open(write=False, needs="catalog") as space:
            return preview(space, clean_name(default_name(Path(file))), Path(file), select, reading)

    def dedup(
        self,
        inputs: StrPath | Iterable[StrPath] = (),
        *,
        output: StrPath | None = None,
        format: str | None = None,
        members: StrPath | None = None,
        pairs: StrPath | None = None,
        report: StrPath | None = None,
        k: K = None,
        prefer: str | Iterable[str] = (),
        linkage: Linkage | None = None,
        select: Selection = _ALL,
        matching: Matching = _MATCHING,
        reading: Reading = _READING,
        keep: bool = True,
        both_mates: bool = False,
        sparse: bool | None = False,
        decisions: StrPath | None = None,
        accessions: bool | None = None,
        genes: StrPath | None = None,
    ) -> DedupResult:
        """Cluster the duplicates among files and stored call sets. No input stands for all that are stored.

        `output` gets one record for each cluster, and `members` and `pairs` get TSV lists. With `keep`, or
        with a `report`, the result replaces the tables pairs, members and clusters. With `sparse`, the clusters are
        the same and the pairs are only the links that were used. None leaves that to svdb, where it saves work.
        The `linkage` is `component` by default, and `star` with the criterion `adaptive`.
        `decisions` is a curator's file, which overrules the criterion. With `accessions`, the outputs have those of
        the stored clusters. By default they do if no input is a file.
        """
        from svdb.commands.dedup import dedup

        settings = Settings(as_list(inputs), k, select, matching, reading)
        paths = _path(output), _path(members), _path(pairs)
        options = ClusterOptions(
            prefer=as_list(prefer),
            linkage=linkage_for(matching, linkage),
            keep=self._keeps_clusters(keep, report),
            both_mates=both_mates,
            sparse=sparse,
            decisions=_path(decisions),
            accessions=accessions,
            genes=_path(genes),
        )
        with self._analysis(settings, report, "records" if options.keep else "everything") as space:
            return dedup(space, settings, options, paths, format)

    def merge(
        self,
        inputs: StrPath | Iterable[StrPath] = (),
        *,
        output: StrPath | None = None,
        min_support: int | None = None,
        format: str | None = None,
        members: StrPath | None = None,
        pairs: StrPath | None = None,
        report: StrPath | None = None,
        k: K = None,
        prefer: str | Iterable[str] = (),
        linkage: Linkage = "star",
        select: Selection = _ALL,
        matching: Matching = _MATCHING,
        reading: Reading = _READING,
        keep: bool = True,
        both_mates: bool = False,
        missing_as_ref: bool = False,
        keep_format: str | Iterable[str] = (),
        sparse: bool | None = False,
        decisions: StrPath | None = None,
        accessions: bool | None = None,
        min_callers: int | None = None,
        genotype: GenotypeRule = "representative",
        callers: bool = False,
        genes: StrPath | None = None,
    ) -> MergeResult:
        """Like `dedup`, but each record has the genotypes of its whole cluster.

        Records of one call set that share a carrier stay apart, unless they are equivalent.
        `keep_format` is "all", or FORMAT keys. `min_callers` asks for so many call sets in one person, and with the
        `genotype` "majority" they vote. With `callers`, each person's column names them.
        """
        from svdb.commands.dedup import dedup

        settings = Settings(as_list(inputs), k, select, matching, reading)
        paths = _path(output), _path(members), _path(pairs)
        options = ClusterOptions(
            prefer=as_list(prefer),
            linkage=linkage,
            keep=self._keeps_clusters(keep, report),
            merge=MergeOptions(min_support, missing_as_ref, as_list(keep_format), min_callers, genotype, callers),
            both_mates=both_mates,
            sparse=sparse,
            decisions=_path(decisions),
            accessions=accessions,
            genes=_path(genes),
        )
        with self._analysis(settings, report, "records" if options.keep else "everything") as space:
            return cast(MergeResult, dedup(space, settings, options, paths, format))

    def compare(
        self,
        truth: StrPath,
        calls: StrPath | Iterable[StrPath],
        *,
        output: StrPath | None = None,
        report: StrPath | None = None,
        truth_k: int = DEFAULT_TRUTH_K,
        k: K = None,
        select: Selection = _ALL,
        matching: Matching = _MATCHING,
        reading: Reading = _READING,
        sample: str | None = None,
        match_outside: bool = False,
        haplotypes: bool = False,
    ) -> CompareResult:
        """Score call sets against a truth set. `output` is a folder for the records by outcome.

        With `match_outside`, a record just outside the selected lengths or regions may be a partner, and is never
        counted. With `haplotypes`, unmatched records are credited together if the sequences that they make agree.
        """
        from svdb.commands.compare import compare

        settings = Settings(as_list(truth) + as_list(calls), k, select, matching, reading)
        options = ScoringOptions(truth_k=truth_k, sample=sample, match_outside=match_outside, haplotypes=haplotypes)
        with self._analysis(settings, report) as space:
            return compare(space, settings, options, _path(output))

    def tune_k(
        self,
        truth: StrPath,
        calls: StrPath | Iterable[StrPath],
        *,
        report: StrPath | None = None,
        truth_k: int = DEFAULT_TRUTH_K,
        up_to: int = 200,
        select: Selection = _ALL,
        matching: Matching = _MATCHING,
        reading: Reading = _READING,
        sample: str | None = None,
    ) -> TuneResult:
        """Choose a k for each call set, from its F1 against a truth set at k = 0, 10, ... `up_to`."""
        from svdb.commands.tune_k import tune_k

        settings = Settings(as_list(truth) + as_list(calls), None, select, matching, reading)
        with self._analysis(settings, report) as space:
            return tune_k(space, settings, ScoringOptions(truth_k=truth_k, sample=sample), up_to)

    def enrich(
        self,
        inputs: StrPath | Iterable[StrPath] = (),
        *,
        panel: StrPath | None = None,
        study: str | None = None,
        matching_study: str | None = None,
        population: str | None = None,
        panel_column: str | None = None,
        output: StrPath | None = None,
        report: StrPath | None = None,
        k: K = None,
        select: Selection = _ALL,
        matching: Matching | None = None,
        reading: Reading = _READING,
    ) -> EnrichResult:
        """Test whether the variants of `study` that match one of `matching_study` are enriched in a population.

        With or without the two, it fills the table cluster_populations, which `output` gets too. That is of the
        stored clusters, unless other inputs, a `k` or a `matching` are given: those are clustered first.
        Without a `panel`, the populations are those of the sample sheet.
        """
        from svdb.commands.enrich import enrich
        from svdb.evidence.enrichment import Question

        settings = Settings(as_list(inputs), k, select, matching or _MATCHING, reading)
        names_matching = matching is not None or k not in (None, {})
        question = Question(
            _path(panel), panel_column, study, matching_study, population, _path(output), names_matching
        )
        with self._analysis(settings, report) as space:
            return enrich(space, settings, question)

    def annotate(
        self,
        query: StrPath,
        output: StrPath,
        names: str | Iterable[str] = (),
        *,
        panel: StrPath | None = None,
        panel_column: str | None = None,
        k: K = None,
        select: Selection = _ALL,
        matching: Matching | None = None,
        reading: Reading = _READING,
        max_frq: Limits = None,
        prefix: str = "",
        format: str | None = None,
        leave_out: str | Iterable[str] = (),
        max_occ: Limits = None,
        per_source: bool = False,
        copy: str | Iterable[str] = (),
        cover: float | None = None,
        genes: StrPath | None = None,
        gene_list: StrPath | None = None,
        inheritance: bool = False,
        only: str | Iterable[str] = (),
        keys: Mapping[str, str] | None = None,
    ) -> AnnotateResult:
        """Write a query with what some call sets, or all, know of each record: as a VCF, or as a table.

        In `k`, `query` names the query. If the database's job has an [annotate] table, what is not given is the job's.
        """
        from svdb.commands.annotate import annotate

        settings = Settings(as_list(names), k, select, matching or _MATCHING, reading)
        options = AnnotateOptions(
            leave_out=as_list(leave_out),
            max_frq=max_frq,
            max_occ=max_occ,
            per_source=per_source,
            copy=as_list(copy),
            cover=cover,
            genes=_path(genes),
            gene_list=_path(gene_list),
            inheritance=inheritance,
            only=as_list(only),
            panel=_path(panel),
            panel_column=panel_column,
            prefix=prefix,
            keys=keys or {},
        )
        with self._open(write=False) as space:
            return annotate(space, Path(query), (Path(output), format), settings, matching, options)

    def call(
        self,
        files: StrPath | Iterable[StrPath],
        *,
        output: StrPath | None = None,
        calling: Calling = _CALLING,
        plots: StrPath | None = None,
        name: str | None = None,
        k: int | None = None,
        replace: bool = False,
        keep: bool = True,
    ) -> CallResult:
        """Call indels from sorted and indexed BAM or CRAM files of paired reads, all samples together.

        `output` is a VCF, and `plots` a folder for the plots of regions. With `keep`, the calls are stored as
        the call set `name`, with `k` or a k that suits the method.
        """
        from svdb.commands.call import Destination, call

        with self._open(write=keep, create=True) as space:
            to = Destination(_path(output), _path(plots), keep and self._store.keep, name, k, replace)
            return call(space, _files(files, (".bam", ".cram")), calling, to)

    def report(
        self, output: StrPath, *, plots: StrPath | None = None, public: bool = False, min_carriers: int | None = None
    ) -> list[str]:
        """Write the stored results as one page, and return its sections' titles. `plots` gets each as SVG and PNG.

        A `public` page shows only what a public release with `min_carriers` has.
        """
        from svdb.report.page import write_public_report, write_report

        check_min_carriers(min_carriers, is_public=public)
        if public and plots is not None:
            raise UsageError("A public report has no plots to save. Leave out --plots.")
        with self._open(write=False) as space:
            target = space.staging.target(Path(output))
            if public:
                return write_public_report(space, target, min_carriers)
            return write_report(space, target, self._title, _path(plots))

    def sql(self, query: str, parameters: Parameters = None) -> "pl.DataFrame":
        """The result of a read-only query, as a Polars frame. `parameters` fill its `?` or `$name`."""
        with self._query(query, parameters) as (_, result):
            return result.frame()

    def sql_arrow(self, query: str, parameters: Parameters = None) -> "pa.Table":
        """The same, as an Arrow table."""
        with self._query(query, parameters) as (_, result):
            return result.arrow()

    def sql_to_file(
        self, query: str, output: StrPath, parameters: Parameters = None, *, format: str | None = None
    ) -> None:
        """The same, written as table, tsv, csv, json or parquet. `-` is standard output."""
        from svdb.formats.writers.results import QUERY_FORMATS
        from svdb.formats.writers.targets import format_of
        from svdb.store.output import write_query

        form = format_of(Path(output), format, QUERY_FORMATS, "table")
        with self._query(query, parameters) as (space, result):
            write_query(result, space.staging.target(Path(output)), form)

    def explain(self, first: str, second: str, *, k: K = None, matching: Matching | None = None) -> Explanation:
        """Why two records are similar or not. Each is an accession, an ID, `callset:ID`, or a variant by its place.

        That is `chr1:1000-1500` for a deletion, `chr1:1000-1500:DUP` for another type, or
        `chr1:1000:ACGT` for an insertion.
        In `k`, the names `A` and `B` stand for the first and the second.
        """
        from svdb.commands.explain import explain

        with self._open(write=False) as space:
            return explain(space, first, second, k, matching)

    def export(
        self,
        output: StrPath,
        names: str | Iterable[str] = (),
        *,
        format: str | None = None,
        normalize: Normalization | None = None,
        spdi: bool = False,
        select: Selection = _ALL,
        clusters: bool = False,
        vrs: bool = False,
        spell_out: bool = False,
        max_spelled: int = DEFAULT_MAX_SPELLED,
        qc: bool = False,
        sites_only: bool = False,
        min_carriers: int | None = None,
    ) -> Exported:
        """Write the records of some call sets, or of all, and return their number.

        `normalize` slides each to one end of its repeat. That, or `spdi`, adds the SPDI of exact alleles, and `vrs`
        their GA4GH identifiers. `spell_out` writes alleles of up to `max_spelled` bases as bases, and no others.
        With `clusters`, it writes the stored clusters whose representatives are selected, as their run would; with
        `qc`, also their tests. `sites_only` makes that a public release, without counts below `min_carriers`.
        """
        from svdb.commands.export import export, export_clusters
        from svdb.formats.writers.targets import RECORD_FORMATS, SITE_FORMATS, format_of
        from svdb.ingest.naming import stored_callsets

        options = ExportOptions(
            normalize=normalize,
            spdi=spdi,
            vrs=vrs,
            spell_out=spell_out,
            max_spelled=max_spelled,
            qc=qc,
            sites_only=sites_only,
            min_carriers=min_carriers,
        )
        form = format_of(Path(output), format, SITE_FORMATS if sites_only else RECORD_FORMATS, "vcf")
        if clusters and names:
            raise UsageError("--clusters writes the stored clusters, whatever call sets they are of. Give no names.")
        with self._open(write=False) as space:
            if clusters:
                return export_clusters(space, select, space.staging.target(Path(output)), form, options)
            chosen = stored_callsets(space.catalog, as_list(names) or space.catalog.callsets)
            return export(space, chosen, select, space.staging.target(Path(output)), form, options)

    def qc(self) -> QcResult:
        """Check the people of the stored clusters against their calls, and sum up the tests of the variants."""
        from svdb.commands.qc import qc

        with self._open(write=False) as space:
            return qc(space)

    def show(
        self,
        what: str | Iterable[str],
        *,
        plot: StrPath | None = None,
        types: str | Iterable[str] = (),
        cohort: str | None = None,
    ) -> ShowResult:
        """The clusters in some regions, such as `chr20:1,000,000-1,600,000`, or of some genes, accessions or IDs.

        For a variant such as `20:1,561,088-1,594,143:DEL`, they are those that match it, nearly do, or contain it.
        Only those of some `types`, or with a record of a `cohort`, are shown.
        `plot` is an SVG, PNG or PDF file for a drawing of them.
        """
        from svdb.commands.cluster_tables import ClusterTables
        from svdb.commands.show import show

        with self._open(write=False) as space:
            target = None if plot is None else space.staging.target(Path(plot))
            return show(ClusterTables(space), as_list(what), target, Selection(types=as_list(types)).types, cohort)

    def review(self) -> "pl.DataFrame":
        """What most needs a person's look: chained clusters, near misses, and members that disagree."""
        from svdb.commands.review import review

        with self._open(write=False) as space:
            return review(space)

    def diff(self, since: int | str | date | None = None, *, until: int | None = None) -> DiffResult:
        """What has changed after a run, or from a date on. By default, in the last run that changed any cluster.

        The runs after `until` do not count. Alone, it gives the changes of that one run.
        """
        from svdb.commands.diff import diff

        with self._open(write=False) as space:
            return diff(space, since, until)

    def snapshot(self, *, public: bool = False, min_carriers: int | None = None) -> Snapshot:
        """The database as it is now, for many quick questions. Close it when you are done. It holds no lock.

        A `public` one knows only what a public release with `min_carriers` has. That is the job's by default.
        """
        check_min_carriers(min_carriers, is_public=public)
        if self._store.path is None:
            raise UsageError("A snapshot is of a database folder, and this database is temporary.")
        return Snapshot(self._store.path, self._open(write=False), public=public, min_carriers=min_carriers)

    def info(self) -> Info:
        """What the database holds."""
        from svdb.commands.info import info

        with self._open(write=False) as space:
            return info(space, self._store.path)

    def check(self) -> CheckResult:
        """Verify the files' checksums, the tables' consistency, and that the reference is unchanged."""
        from svdb.commands.check import check
        from svdb.store.catalog import DamageError

        try:
            with self._open(write=False, needs="catalog") as space:
                return check(space, self._store.path)
        except DamageError as error:
            return CheckResult(ok=False, problems=(str(error),), files=0, reference=None)

    def repair(
        self, files: StrPath | Iterable[StrPath] = (), *, encoding: str | None = None, drop_lost: bool = False
    ) -> RepairResult:
        """Mend a damaged database, and keep its accessions. `files` are sources that have moved.

        What cannot be restored is listed in `lost`, and is given up only with `drop_lost`.
        """
        from svdb.commands.repair import NotRestoredError, repair

        if (folder := self._store.path) is None:
            raise UsageError("A temporary database has no files to repair.")
        try:
            with self._change(needs="any catalog") as space:
                return repair(space, folder.absolute(), _files(files), encoding, drop_lost)
        except NotRestoredError as error:
            return error.result

    def resolve(self, accession: str) -> Resolution:
        """What became of an accession: today's, and the merges and splits on the way."""
        from svdb.commands.resolve import resolve

        with self._open(write=False, needs="catalog") as space:
            return resolve(space, accession)

    def remove(self, names: str | Iterable[str]) -> int:
        """Remove call sets, and any stored result that covers them. Returns the number of records removed."""
        from svdb.commands.remove import remove

        with self._change(needs="records") as space:
            return remove(space, sorted(set(as_list(names))))

    def erase(self, samples: str | Iterable[str], *, dry_run: bool = False) -> EraseResult:
        """Erase people for good, from the history and the spares too. Their files are never read in again."""
        from svdb.commands.erase import erase

        if not (names := as_list(samples)):
            raise UsageError("Give the samples to erase.")
        with self._open(write=False, needs="records") if dry_run else self._change(needs="records") as space:
            return erase(space, names, dry_run=dry_run)

    def _keeps_clusters(self, keep: bool, report: StrPath | None) -> bool:
        """A report is made from the stored tables, so it needs them even where they will not be committed."""
        return (keep and self._store.keep) or report is not None

    @contextmanager
    def _open(self, *, write: bool, create: bool = False, needs: "Needs" = "everything") -> Iterator["Workspace"]:
        try:
            with self._store.workspace(write=write, create=create, needs=needs) as space:
                if needs in ("everything", "records") and space.catalog.is_outdated:
                    from svdb.commands.upgrade import upgrade

                    upgrade(space, to_write=write)
                yield space
        except BrokenPipeError:
            raise
        except OSError as error:
            remedy = "Nothing was changed. Check the permissions and the free space."
            if error.filename is None:
                raise SvdbError(f"Reading or writing failed: {error}. {remedy}") from error
            raise InputError(error.filename, error.strerror or str(error), remedy) from error

    def _change(self, *, create: bool = False, needs: "Needs" = "everything") -> AbstractContextManager["Workspace"]:
        if not self._store.keep:
            raise UsageError("This would change the database, which was opened with keep=False.")
        return self._open(write=True, create=create, needs=needs)

    @contextmanager
    def _analysis(
        self, settings: Settings, report: StrPath | None, needs: "Needs" = "everything"
    ) -> Iterator["Workspace"]:
        with self._open(write=True, create=bool(settings.inputs), needs=needs) as space:
            before = space.catalog.copy()
            space.staging.protect(settings.files, "an input")
            target = None if report is None else space.staging.target(Path(report))
            yield space
            if target is not None:
                from svdb.report.page import write_report

                write_report(space, target, self._title)
            if before.clustered and not space.catalog.clustered and not settings.reading.replace:
                # A call set was read again with wider bounds. To keep that would cost the stored clusters.
                space.catalog.put_back(before, before.clustered)
        if self._store.keep and self._store.path is not None and (changes := space.catalog.changes_since(before)):
            log.info("%s: %s. With --no-keep, the database stays as it is.", self._store.path, changes)

    @contextmanager
    def _query(self, query: str, parameters: Parameters) -> Iterator[tuple["Workspace", "Query"]]:
        from svdb.store.engine import errors

        with self._open(write=False) as space, errors("The query failed"):
            yield space, space.query(query, parameters)


def curate(
    job: StrPath,
    *,
    dry_run: bool = False,
    take_over: bool = False,
    threads: int | None = None,
    memory: str | None = None,
    scheduler: str | None = None,
    wait: bool = False,
    progress: Progress | None = None,
) -> CurateResult:
    """Run a job file. A file that cannot be read does not raise: it is listed in the result's `failed`.

    With `take_over`, it may remove the call sets that another job file has put into its database.
    """
    from svdb.job import read_job

    plan = read_job(Path(job))  # first, so that a wrong file is refused at once

    from svdb.commands.curate import curate

    with (
        Database(
            plan.db,
            reference=plan.reference,
            no_reference=plan.no_reference,
            aliases=plan.aliases,
            threads=threads,
            memory=memory,
            scheduler=scheduler,
            wait=wait,
            progress=progress,
        ) as db,
        db._open(write=not dry_run, create=True, needs="records") as space,
    ):
        return curate(space, plan, db._title, dry_run=dry_run, take_over=take_over)


def init(
    files: StrPath | Iterable[StrPath],
    job: StrPath = "job.toml",
    *,
    db: StrPath | None = None,
    reference: StrPath | None = None,
    no_reference: bool = False,
    aliases: StrPath | None = None,
    sample_sheet: StrPath | None = None,
    genes: StrPath | None = None,
) -> None:
    """Write a commented job for some files, and an empty `decisions.tsv` beside it unless there is one."""
    from svdb.commands.init import init

    if not (paths := [Path(file) for file in as_list(files)]):
        raise UsageError("Give the files that the job is to read.")
    folder = Path(job).parent / "variants.svdb" if db is None else Path(db)
    with (
        Database(reference=reference, no_reference=no_reference, aliases=aliases) as temporary,
        temporary._open(write=False) as space,
    ):
        init(space, paths, Path(job), folder, aliases=_path(aliases), sheet=_path(sample_sheet), genes=_path(genes))


def _files(given: StrPath | Iterable[StrPath], suffixes: Sequence[str] | None = None) -> list[Path]:
    from svdb.formats.sheets.file_lists import with_folders_opened

    return with_folders_opened(as_list(given), suffixes)


def _path(path: StrPath | None) -> Path | None:
    return None if path is None else Path(path)
