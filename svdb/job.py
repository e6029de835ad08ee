"""The job file of `svdb curate`. Paths are relative to the file, and an unknown key is an error."""

import glob
import logging
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any, get_args

from svdb import job_keys
from svdb.declarations import Kind, options_of, values_for
from svdb.errors import InputError, UsageError
from svdb.formats.sheets.file_lists import INDEXES
from svdb.formats.sheets.job_text import JobText
from svdb.formats.sheets.side_files import IdleLine, SideLine, warn_of_idle_lines
from svdb.formats.writers.targets import RECORD_FORMATS, SITE_FORMATS, format_of
from svdb.messages import shortened
from svdb.options import (
    CRITERION_OF,
    DEFAULT_K,
    AnnotateOptions,
    ClusterOptions,
    ExportOptions,
    Linkage,
    Matching,
    MergeOptions,
    Reading,
    Selection,
    as_list,
    checked_k,
    linkage_for,
    side_files,
)
from svdb.reference.regions import is_typed

log = logging.getLogger("svdb")

NOTES_FORMATS = {".md": "text", ".txt": "text", ".tsv": "tsv", ".json": "json"}


@dataclass(frozen=True)
class Source:
    """Files that are read alike."""

    patterns: list[str]
    k: int
    selection: Selection
    reading: Reading
    allow_empty: bool


@dataclass(frozen=True)
class Export:
    """A file to write."""

    path: Path
    content: str
    format: str | None = None
    options: ExportOptions = field(default_factory=ExportOptions)

    @property
    def is_public(self) -> bool:
        """Whether it may have only what a public release does."""
        return self.options.sites_only

    @property
    def form(self) -> str:
        """Its format, as it is given or as its name tells."""
        if self.content in ("records", "cohort", "sites"):
            return format_of(self.path, self.format, SITE_FORMATS if self.is_public else RECORD_FORMATS, "vcf")
        if self.content == "changes":
            return format_of(self.path, self.format, NOTES_FORMATS, "text")
        return {"report": "html", "provenance": "json"}.get(self.content, "tsv")


@dataclass(frozen=True)
class Job:
    """A job file, checked."""

    text: JobText
    db: Path
    reference: Path | None
    no_reference: bool
    aliases: Path | None
    sources: list[Source]
    clustering: ClusterOptions
    matching: Matching
    selection: Selection
    exports: list[Export]
    panel: Path | None
    panel_column: str | None
    sample_sheets: list[Path]  # from the top, and from its sources
    ploidy: Path | None
    annotate: AnnotateOptions | None

    @property
    def path(self) -> Path:
        """The file."""
        return self.text.path

    @property
    def settings(self) -> Mapping[str, Any]:
        """As the file has them."""
        return self.text.settings

    @property
    def decisions(self) -> Path | None:
        """The curator's file."""
        return self.clustering.decisions

    @property
    def side_files(self) -> list[Path]:
        """The files that it reads besides its sources."""
        tables = [
            *self.sample_sheets,
            self.ploidy,
            *(it for source in self.sources for it in side_files(source.reading)),
        ]
        regions = self.selection.regions if isinstance(self.selection.regions, Path) else None
        genes = self.clustering.genes
        return [Path(it) for it in (self.path, self.aliases, self.decisions, self.panel, *tables, regions, genes) if it]

    @property
    def outputs(self) -> list[Path]:
        """The files that it publishes."""
        return [export.path for export in self.exports]

    def files(self) -> dict[Path, Source]:
        """The files that are there now, each with the first source that matches it."""
        found: dict[Path, Source] = {}
        own = {it.resolve() for it in (self.db, self.reference, *self.side_files, *self.outputs) if it}
        idle = []
        for number, source in enumerate(self.sources):
            for pattern in source.patterns:
                paths = self._matching(pattern, own)
                if not paths and not source.allow_empty:
                    remedy = "Nothing was changed. Check the path and its disk, or set allow_empty = true."
                    line = self.text.line_with(pattern, ("source", number))
                    raise InputError(self.path, f"the source {pattern!r} matches no file", remedy, _number(line))
                if paths and all(found.get(path, source) is not source for path in paths):
                    idle.append(
                        (self.text.line_with(pattern, ("source", number)), "an earlier source has all its files")
                    )
                for path in paths:
                    found.setdefault(path, source)
        self.warn_of_idle(idle)
        return found

    def _matching(self, pattern: str, own: set[Path]) -> list[Path]:
        """No pattern finds the job's `own` files. A link to nowhere is kept: it fails, and so removes nothing."""
        folder = self.path.parent
        is_file = os.path.isfile(folder / pattern)
        if os.path.isdir(folder / pattern):
            pattern = os.path.join(glob.escape(pattern), "*")
        found = []
        for name in [pattern] if is_file else sorted(glob.glob(pattern, root_dir=folder, recursive=True)):
            path = folder / name
            resolved = path.resolve()
            is_own = name != pattern and not own.isdisjoint([resolved, *resolved.parents])
            if not (path.is_dir() or path.suffix in INDEXES or is_own):
                found.append(path)
        return found

    def warn_of_idle(self, lines: Iterable[tuple[SideLine | None, str]]) -> None:
        """Quote some lines that do nothing, each with its reason."""
        idle = []
        for line, reason in lines:
            if line is None:  # a key in a table that is written on one line
                log.warning("%s: a setting does nothing: %s.", self.path, reason)
            else:
                idle.append(IdleLine(line, reason))
        warn_of_idle_lines(self.path, idle)

    def idle_settings(self) -> Iterator[tuple[SideLine | None, str]]:
        """The keys that have no effect beside the others."""
        for (key, criterion), table in product(CRITERION_OF.items(), ("dedup", "merge")):
            if key in self.settings.get(table, {}) and criterion != self.matching.criterion:
                yield self.text.line_of(key, (table, 0)), f'{key} counts only with criterion = "{criterion}"'
        for number, export in enumerate(self.exports):
            if export.content in ("members", "pairs") and export.format not in (None, "tsv"):
                yield self.text.line_of("format", ("export", number)), f"the {export.content} are always written as TSV"


def _number(line: SideLine | None) -> int | None:
    return None if line is None else line.number


def read_job(path: Path) -> Job:
    """Read and check a job file."""
    text = JobText(path)
    _checked(text, text.settings, job_keys.JOB, "the job", required=("db", "source"))
    try:
        return _job(text)
    except UsageError as error:
        raise InputError(path, "has a wrong value", str(error)) from None


def _job(text: JobText) -> Job:
    folder, settings = text.path.parent, text.settings
    sources = [_source(text, table, number) for number, table in enumerate(settings["source"])]
    exports = [_export(text, table, number) for number, table in enumerate(settings.get("export", []))]
    dedup = _checked(text, settings.get("dedup", {}), job_keys.DEDUP, "[dedup]")
    merge = _checked(text, settings.get("merge", {}), job_keys.MERGE, "[merge]")
    if twice := sorted(dedup.keys() & merge.keys()):
        raise UsageError(f"{twice[0]} is in both [dedup] and [merge]. Keep one.")
    dedup = dedup | merge
    _refuse_conflicts(settings, dedup)

    matching = Matching(**_given(Matching, dedup, folder))
    clustering = _given(ClusterOptions, dedup, folder)
    clustering["linkage"] = linkage_for(matching, dedup.get("linkage"))
    if "merge" in settings or any(export.content == "cohort" for export in exports):
        clustering["merge"] = MergeOptions(**_given(MergeOptions, merge, folder))
        clustering["linkage"] = dedup.get("linkage", "star")
    clustering |= {key: folder / settings[key] for key in ("decisions", "genes") if key in settings}  # or at the top
    selection = _given(Selection, dedup, folder)
    selection["regions"] = _regions(folder, dedup.get("regions"))
    sheets = [_beside(folder, settings.get("sample_sheet")), *(source.reading.sample_sheet for source in sources)]
    named = [_beside(folder, settings.get("ploidy")), *(source.reading.ploidy for source in sources)]
    if len(ploidies := {Path(it) for it in named if it}) > 1:
        raise UsageError("A job has one genome, and so one file of ploidies. Give ploidy once, at the top.")
    job = Job(
        text=text,
        db=folder / settings["db"],
        reference=_beside(folder, settings.get("reference")),
        no_reference=settings.get("no_reference", False),
        aliases=_beside(folder, settings.get("aliases")),
        sources=sources,
        clustering=ClusterOptions(release=True, **clustering),
        matching=matching,
        selection=Selection(**selection),
        exports=[*exports, *_report(text)],
        panel=_beside(folder, settings.get("panel")),
        panel_column=settings.get("panel_column"),
        sample_sheets=list(dict.fromkeys(Path(it) for it in sheets if it)),
        ploidy=next(iter(ploidies), None),
        annotate=_annotate(text),
    )
    if shared := [path for path, count in Counter(map(Path.resolve, job.outputs)).items() if count > 1]:
        raise UsageError(f"{shared[0]} is named for two outputs. Give each a file of its own.")
    return job


def _source(text: JobText, table: object, number: int) -> Source:
    given = _checked(text, table, job_keys.SOURCE, "[[source]]", required=["files"], number=number)
    folder = text.path.parent
    reading = _given(Reading, given, folder)
    reading["covers"] = _regions(folder, given.get("covers"))
    return Source(
        patterns=as_list(given["files"]),
        k=checked_k(given.get("k", DEFAULT_K)),
        selection=Selection(**_given(Selection, given, folder)),
        reading=Reading(afresh=True, **reading),
        allow_empty=given.get("allow_empty", False),
    )


def _export(text: JobText, table: object, number: int) -> Export:
    given = _checked(text, table, job_keys.EXPORT, "[[export]]", required=["path"], number=number)
    content = given.get("content", "records")
    if content not in job_keys.CONTENTS:
        remedy = f"An export's content is one of {', '.join(job_keys.CONTENTS)}."
        line = _number(text.line_of("content", ("export", number)))
        raise InputError(text.path, f"the content {shortened(content)!r} is not known", remedy, line)
    for key in given.keys() - {"path", "format", "content", *job_keys.CONTENTS[content]}:
        takers = " or ".join(name for name, keys in job_keys.CONTENTS.items() if key in keys)
        line = _number(text.line_of(key, ("export", number)))
        raise InputError(text.path, f"{key} does nothing for the content {content}", f"It is for {takers}.", line)
    export = _as_export(text, given, content)
    export.form  # noqa: B018 - fails if the format is not known
    return export


def _as_export(text: JobText, given: Mapping[str, Any], content: str) -> Export:
    is_public = content == "sites" or given.get("public", False)
    if "min_carriers" in given and not is_public:
        raise UsageError("min_carriers hides counts only in a public report. Add public = true.")
    options = ExportOptions(**values_for(ExportOptions, given), sites_only=is_public)
    return Export(text.path.parent / given["path"], content, given.get("format"), options)


def _annotate(text: JobText) -> AnnotateOptions | None:
    """annotate may run in any folder, so the paths are absolute."""
    if "annotate" not in text.settings:
        return None
    table = _checked(text, text.settings["annotate"], job_keys.ANNOTATE, "[annotate]")
    return AnnotateOptions(**_given(AnnotateOptions, table, text.path.parent.absolute()))


def _report(text: JobText) -> list[Export]:
    """It is a path, or a table that has one."""
    report = text.settings.get("report")
    if report is None:
        return []
    table = report if isinstance(report, dict) else {"path": report}
    return [_as_export(text, _checked(text, table, job_keys.REPORT, "[report]", required=["path"]), "report")]


def _refuse_conflicts(settings: Mapping[str, Any], dedup: Mapping[str, Any]) -> None:
    if dedup.get("linkage", "component") not in get_args(Linkage):
        raise UsageError(f"The linkage is one of {', '.join(get_args(Linkage))}.")
    if ("reference" in settings) == settings.get("no_reference", False):
        raise UsageError("Give either a reference, or no_reference = true.")
    for key in {"decisions", "genes"} & settings.keys() & dedup.keys():
        raise UsageError(f"{key} is given twice. Keep one.")
    if "panel_column" in settings and "panel" not in settings:
        raise UsageError("panel_column needs a panel.")


def _given(options: type, table: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The values that a checked table has for a class of options. A path starts from the job's folder."""
    given = values_for(options, table)
    for name, value in given.items():
        kind = options_of(options)[name].kind
        if kind is Kind.PATH:
            given[name] = folder / value
        elif kind is Kind.TEXTS:
            given[name] = as_list(value)
    return given


def _beside(folder: Path, name: str | None) -> Path | None:
    return None if name is None else folder / name


def _regions(folder: Path, given: str | None) -> Path | str | None:
    """A file beside the job, unless there is none and it reads as regions."""
    if given is None or (is_typed(given) and not os.path.exists(folder / given) and not os.path.exists(given)):
        return given
    return folder / given


def _checked(
    text: JobText, table: object, keys: job_keys.Keys, heading: str, *, required: Iterable[str] = (), number: int = 0
) -> dict[str, Any]:
    """A table of the job, if its keys and their types are right. Of several with one heading, `number` tells which."""
    if not isinstance(table, dict):
        raise InputError(text.path, f"{heading} is not a table", "Write it as a heading, with its keys below.")

    def fault(key: str, problem: str, remedy: str) -> InputError:
        return InputError(text.path, problem, remedy, _number(text.line_of(key, (heading.strip("[]"), number))))

    for key, value in table.items():
        if key not in keys:
            raise fault(key, f"unknown key {shortened(key)!r} in {heading}", job_keys.hint_for(key, keys))
        if not job_keys.has_type(value, keys[key].types):
            remedy = f"Give {job_keys.value_in_words(key, keys[key])}."
            raise fault(key, f"{key} in {heading} has the wrong type", remedy)
    for key in required:
        if not table.get(key):
            raise InputError(text.path, f"{heading} has no {key}", "Add it.")
    return table
