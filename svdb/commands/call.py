"""call: read once, run the methods, merge their calls, and write and store them."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from svdb.calling.belief import belief_in
from svdb.calling.depth import depth_at
from svdb.calling.methods import call_all, suitable_k
from svdb.calling.overlap.method import cluster_stretched
from svdb.calling.reads.alignments import open_sources
from svdb.calling.reads.regions import Regions
from svdb.calling.reads.scan import scan
from svdb.calling.vcf import as_vcf, write_calls
from svdb.errors import UsageError
from svdb.formats.vcf.index import quiet_htslib
from svdb.formats.writers.targets import STDOUT, is_device
from svdb.ingest.callsets import store_files
from svdb.ingest.naming import clean_name, default_name
from svdb.options import DEFAULT_MIN_LENGTH, Calling, Reading, Selection, given_k
from svdb.results import CallResult
from svdb.store.regions import checked_regions
from svdb.store.workspace import Workspace, stored_path


@dataclass(frozen=True)
class Destination:
    """Where the calls go. With `store`, they become a call set."""

    output: Path | None
    plots: Path | None
    store: bool
    name: str | None
    k: int | None
    replace: bool


def call(space: Workspace, paths: Sequence[Path], options: Calling, to: Destination) -> CallResult:
    """Call indels from some BAM or CRAM files."""
    name = _checked_name(space, paths, options, to)
    if (reference := space.reference) is None:
        raise UsageError("Calling needs the reference that the reads were mapped to, and this database has none.")
    asked = None if options.regions is None else Path(options.regions)
    space.staging.protect([*paths, *filter(None, [asked])], "an input")
    target = None if to.output is None else space.staging.target(to.output)
    if to.plots is not None:
        space.staging.folder(to.plots)
    regions = Regions(None if asked is None else checked_regions(space, asked), space.contigs)
    with quiet_htslib():
        evidence = scan(space, reference, open_sources(paths, space.contigs), regions, options)

    clustering = cluster_stretched(evidence) if options.method in ("overlap", "all") else None
    records, support = call_all(space, evidence, clustering, regions)
    calls = records.with_columns(start="locus")
    belief = belief_in(calls, support, depth_at(evidence, calls))
    plots = 0
    if clustering is not None and to.plots is not None:
        from svdb.calling.overlap.plot import write_plots

        plots = write_plots(space.staging, to.plots, evidence, clustering, records)
    vcf = as_vcf(records, support, belief, evidence) if target is not None or name is not None else b""
    if target is not None:
        write_calls(target, vcf, int(records["stop"].to_numpy().max(initial=0)))
    types = records["svtype"].to_list()
    result = CallResult(
        method=options.method,
        samples=tuple(evidence.samples),
        libraries=evidence.summary,
        reads=evidence.reads,
        records=len(types),
        deletions=types.count("DEL"),
        insertions=types.count("INS"),
        precise=int(records["precise"].sum()),
        k=suitable_k(evidence) if to.k is None else to.k,
        callset=name,
        plots=plots,
        filtered={name: int(fails.sum()) for name, fails in belief.filters.items() if fails.any()},
    )
    if name is not None:
        _store(space, name, vcf, paths, options, result)
    return result


def _checked_name(space: Workspace, paths: Sequence[Path], options: Calling, to: Destination) -> str | None:
    """The call set's name, if there is to be one. What is wrong with the arguments fails before any work."""
    if not paths:
        raise UsageError("Give at least one BAM or CRAM file.")
    if to.plots is not None and options.method not in ("overlap", "all"):
        raise UsageError("--plots shows the clusters of the method overlap. Give --method overlap, or all.")
    file = to.output is not None and to.output != STDOUT and not is_device(to.output)
    if file and not str(to.output).lower().endswith((".vcf", ".vcf.gz", ".vcf.bgz")):
        raise UsageError(f"{to.output}: calls are written as VCF. End the name in .vcf or .vcf.gz.")
    given_k(to.k, ())
    if not to.store:
        if to.name is not None or to.replace:
            raise UsageError("--name and --replace are for a stored call set. Give --db too.")
        return None
    name = default_name(to.output) if to.output and file else f"{paths[0].stem}.{options.method}"
    name = clean_name(name if to.name is None else to.name)
    if not name.strip():
        raise UsageError("Give a --name that is not empty.")
    if name in space.catalog.callsets and not to.replace:
        raise UsageError(f"The call set {name!r} is stored already. Give --replace, or another --name.")
    return name


def _store(
    space: Workspace, name: str, vcf: bytes, paths: Sequence[Path], options: Calling, result: CallResult
) -> None:
    (file := space.scratch_file()).write_bytes(vcf)
    selection = Selection(min_length=min(options.min_length, DEFAULT_MIN_LENGTH))
    reading = Reading(afresh=True, strict=True)
    store_files(space, {name: file}, {name: result.k}, selection, reading, exactly=True, twins=False)
    space.catalog.callsets[name] = replace(space.catalog.callsets[name], path=stored_path(paths[0]))
    space.log("call", {"files": paths, "callset": name, **asdict(options)}, {"records": result.records})
