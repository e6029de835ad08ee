"""init: a commented job for some files, with the settings that suit real calls."""

import json
import logging
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from svdb.commands.preview import preview
from svdb.errors import InputError
from svdb.evidence.samples import is_placeholder
from svdb.execution.streams import open_input
from svdb.formats.sheets.decisions import COLUMNS
from svdb.formats.sheets.file_lists import INDEXES, with_folders_opened
from svdb.formats.sheets.sample_sheet import read_sample_sheet
from svdb.formats.writers.targets import STDOUT, open_sink
from svdb.ingest.naming import clean_name, name_files
from svdb.messages import counted
from svdb.options import Reading, Selection
from svdb.results import Preview
from svdb.store.workspace import Workspace, storable

log = logging.getLogger("svdb")

_MANY_SAMPLES = 20  # from which all pairs cost more than they tell
_MOST_NOTES = 10  # on the files of one folder
_COHORT = "in-house"
_DECISIONS = "decisions.tsv"
_JOB = """\
# A job for svdb. Run it with: svdb curate {job}
# Paths are relative to this file. docs/job-keys.md has every key.

db = {db}  # made by the first run. It holds the accessions, so back it up.
{reference}
decisions = "{decisions}"  # join, separate, exclude, represent, note or verdict. Keep it under version control.
{sample_sheet}  # whose each sample is, with their family and sex
{genes}  # for annotate, show and SQL
report = "release/report.html"

{sources}

[dedup]
criterion = "adaptive"  # takes each record's precision from the record itself
sparse = {sparse}  # true gives the same clusters without all their pairs, far sooner in a cohort
# pass_only = true  # only records whose FILTER is PASS or missing
# min_length = 50
# prefer = [{first}]  # the call sets whose records represent a cluster first

[annotate]  # with this table, svdb annotate matches, selects and excludes as the job does
# leave_out = "family"
# max_frq = 0.01

{catalogue}

[[export]]
path = "release/members.tsv"
content = "members"

[[export]]
path = "release/track.bed"  # for IGV and UCSC
format = "track"

[[export]]
path = "release/changes.md"  # what has changed since the last release
content = "changes"

[[export]]
path = "release/provenance.json"  # the database, the run, the reference and the settings
content = "provenance"
"""
_OF_RECORDS = """\
[[export]]
path = "release/unique.vcf.gz"  # one record for each cluster, with its accession"""
_OF_PEOPLE = """\
[merge]
missing_as_ref = true  # a person whose files have no record of a variant does not have it
# min_callers = 2  # only what two call sets report in one person

[[export]]
path = "release/unique.vcf.gz"  # one record for each cluster, with its accession and everyone's genotypes
content = "cohort"

[[export]]
path = "release/public/sites.vcf.gz"  # places and counts alone. Only this folder is fit to publish.
content = "sites"
# min_carriers = 5  # hide smaller counts"""


def init(
    space: Workspace,
    files: Sequence[Path],
    job: Path,
    db: Path,
    *,
    aliases: Path | None,
    sheet: Path | None,
    genes: Path | None,
) -> None:
    """Write the job and, unless there is one, an empty file of decisions beside it."""
    if job.is_file() and job.stat().st_size:
        raise InputError(job, "exists already", "Edit it, or give another name with -o.")
    folders = [path for path in files if path.is_dir()]
    files = with_folders_opened(map(str, files))
    reference = space.reference
    side_files = (job.with_name(_DECISIONS), aliases, sheet, genes, reference and reference.path)
    own = {it.resolve() for it in side_files if it}
    if not (sources := [it for it in files if not it.name.endswith(INDEXES) and it.resolve() not in own]):
        raise InputError(files[0], "is no call set", "Give the files of variants that the job is to read.")
    if sheet is not None:
        read_sample_sheet(sheet)
    if genes is not None:
        open_input(genes).close()
    named = name_files(space.catalog, sources, replace=False)
    previews = [preview(space, name, path, Selection(), Reading()) for name, path in named.items()]

    for it in previews:
        if it.rejected and not it.records:
            log.warning("%s starts with no record that can be used: %s.", it.path, it.rejected[0]["reason"])

    def quoted(path: Path) -> str:
        if path.is_absolute() and not path.is_relative_to(job.parent.absolute()):
            return _text(str(path))
        return _text(os.path.relpath(path.parent.resolve() / path.name, job.parent.resolve()))

    genome = ["no_reference = true" if reference is None else f"reference = {quoted(reference.path)}"]
    text = _JOB.format(
        job=clean_name(job.name),
        db=quoted(db),
        reference="\n".join(genome + [f"aliases = {quoted(path)}" for path in filter(None, [aliases])]),
        decisions=_DECISIONS,
        sample_sheet='# sample_sheet = "people.tsv"' if sheet is None else f"sample_sheet = {quoted(sheet)}",
        genes='# genes = "gencode.gtf.gz"' if genes is None else f"genes = {quoted(genes)}",
        sources="\n\n".join(_sources(dict(zip(named.values(), previews, strict=True)), folders, quoted)),
        sparse=str(len(named) >= _MANY_SAMPLES).lower(),
        catalogue=_OF_PEOPLE if any(it.samples for it in previews) else _OF_RECORDS,
        first=_text(next(iter(named))),
    )
    space.staging.protect(files, "an input")
    space.staging.folder(job.parent)
    written = {job: text}
    if job != STDOUT and not (decisions := job.with_name(_DECISIONS)).exists():
        written[decisions] = "\t".join(COLUMNS) + "\n"
    for path, content in written.items():
        with open_sink(space.staging.target(path)) as out:
            out.write(content.encode())


def _sources(files: Mapping[Path, Preview], folders: Sequence[Path], quoted: Callable[[Path], str]) -> Iterator[str]:
    """One source for the files without genotypes, one for those with default sample names, and one for the rest."""
    cohort = _COHORT
    while cohort in (it.name for it in files.values()):
        cohort += "_"
    for has_genotypes, by_file in ((False, False), (True, False), (True, True)):
        own = {
            path: it
            for path, it in files.items()
            if (bool(it.samples), _has_placeholder(it)) == (has_genotypes, by_file)
        }
        lines = []
        for folder in folders:
            inside = [path for path in files if path.parent == folder]
            if inside and all(path in own for path in inside):
                lines += _folder_lines([own.pop(path) for path in inside], quoted(folder))
        for path, file in own.items():
            lines += _file_lines(file, quoted(path))
        if not lines:
            continue
        head = 'files = [  # a folder, or a pattern such as "calls/*.vcf.gz", also finds the files that arrive later'
        source = ["[[source]]", head, *lines, "]"]
        if has_genotypes:
            source.append(f'cohort = "{cohort}"  # these people are one source. Move a public panel to one of its own.')
        if by_file:
            source.append("samples_by_file = true  # their samples have a caller's default name")
        if any("--" in line for line in lines):
            source.append(
                '# An option is a key here, such as assume_type = "DUP", for all the files of its [[source]].'
            )
        yield "\n".join(source)


def _has_placeholder(file: Preview) -> bool:
    return len(file.samples) == 1 and is_placeholder(file.samples[0])


def _file_lines(file: Preview, path: str) -> list[str]:
    """An item of the list `files`, with comments on what the file holds."""
    samples = f", {counted(len(file.samples), 'sample')}" if file.samples else ""
    return [f"    {path},  # {file.format}{samples}", *(f"    # {clean_name(note)}" for note in file.warnings)]


def _folder_lines(files: Sequence[Preview], path: str) -> list[str]:
    """The same for a folder whose files are all read alike."""
    notes = sorted({clean_name(note) for file in files for note in file.warnings})
    return [f"    {path},  # {counted(len(files), 'file')} now", *(f"    # {note}" for note in notes[:_MOST_NOTES])]


def _text(value: str) -> str:
    return json.dumps(storable(value), ensure_ascii=False)
