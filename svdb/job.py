"""The job file of `svdb curate`. Paths are relative to the file, and an unknown key is an error."""

import glob
import logging
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, get_args

from svdb.errors import InputError, UsageError
from svdb.formats.sheets.job_text import JobText
from svdb.formats.sheets.side_files import IdleLine, SideLine, warn_of_idle_lines
from svdb.formats.writers.targets import RECORD_FORMATS, format_of
from svdb.messages import shortened
from svdb.options import CRITERION_OF, DEFAULT_K, Linkage, Matching, Reading, Selection, as_list, given_k, linkage_for
from svdb.reference.regions import is_typed

log = logging.getLogger("svdb")

_NUMBER, _TEXTS = (int, float), (str, list)
_Kinds = Mapping[str, type | tuple[type, ...]]
_JOB: _Kinds = {
    "db": str,
    "reference": str,
    "no_reference": bool,
    "aliases": str,
    "decisions": str,
    "panel": str,
    "panel_column": str,
    "source": list,
    "dedup": dict,
    "export": list,
    "report": (str, dict),
}
_SOURCE: _Kinds = {
    "files": _TEXTS,
    "k": int,
    "min_length": int,
    "max_length": int,
    "strict": bool,
    "ref_check": bool,
    "encoding": str,
    "allow_empty": bool,
    "samples_by_file": bool,
    "rename_samples": str,
    "count_keys": dict,
    "assume_type": str,
    "columns": dict,
    "one_based": bool,
    "liftover": str,
}
_MATCHING: _Kinds = {it.name: _NUMBER if it.type is float else type(it.default) for it in fields(Matching)}
_SELECTION: _Kinds = {
    "min_length": int,
    "max_length": int,
    "types": _TEXTS,
    "pass_only": bool,
    "regions": str,
    "where": str,
    "contained": bool,
}
_DEDUP: _Kinds = {
    "linkage": str,
    "sparse": bool,
    "both_mates": bool,
    "prefer": _TEXTS,
    "decisions": str,
    **_MATCHING,
    **_SELECTION,
}
_EXPORT: _Kinds = {"path": str, "format": str, "content": str}
_WORDS = {
    str: "text in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list",
    dict: "a [table]",
}
NOTES_FORMATS = {".md": "text", ".txt": "text", ".tsv": "tsv", ".json": "json"}
INDEXES = (".tbi", ".csi", ".fai", ".gzi", ".idx")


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
    """A file to write: `content` is records, members, pairs or changes."""

    path: Path
    content: str
    format: str | None


@dataclass(frozen=True)
class Job:
    """A job file, checked."""

    text: JobText
    db: Path
    reference: Path | None
    no_reference: bool
    aliases: Path | None
    sources: list[Source]
    linkage: str
    prefer: list[str]
    both_mates: bool
    matching: Matching
    selection: Selection
    exports: list[Export]
    report: Path | None
    sparse: bool = False
    decisions: Path | None = None
    panel: Path | None = None
    panel_column: str | None = None

    @property
    def path(self) -> Path:
        """The file."""
        return self.text.path

    @property
    def settings(self) -> Mapping[str, Any]:
        """As the file has them."""
        return self.text.settings

    @property
    def side_files(self) -> list[Path]:
        """The files that it reads besides its sources."""
        tables = (it for source in self.sources for it in (source.reading.rename_samples, source.reading.liftover))
        regions = self.selection.regions if isinstance(self.selection.regions, Path) else None
        return [Path(it) for it in (self.path, self.aliases, self.decisions, self.panel, *tables, regions) if it]

    @property
    def outputs(self) -> list[Path]:
        """The files that it publishes."""
        return [*(export.path for export in self.exports), *filter(None, [self.report])]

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
        for key, criterion in CRITERION_OF.items():
            if key in self.settings.get("dedup", {}) and criterion != self.matching.criterion:
                yield self.text.line_of(key, ("dedup", 0)), f'{key} counts only with criterion = "{criterion}"'
        for number, export in enumerate(self.exports):
            if export.content in ("members", "pairs") and export.format not in (None, "tsv"):
                yield self.text.line_of("format", ("export", number)), f"the {export.content} are always written as TSV"


def _number(line: SideLine | None) -> int | None:
    return None if line is None else line.number


def _checked(
    text: JobText, table: object, kinds: _Kinds, where: str, required: str | None = None, number: int = 0
) -> dict[str, Any]:
    """A table of the job. Of several with one heading, `number` tells which."""
    if not isinstance(table, dict):
        raise InputError(text.path, f"{where} is not a table", "Write it as a heading, with its keys below.")

    def fault(key: str, problem: str, remedy: str) -> InputError:
        return InputError(text.path, problem, remedy, _number(text.line_of(key, (where.strip("[]"), number))))

    for key, value in table.items():
        if key not in kinds:
            raise fault(key, f"unknown key {shortened(key)!r} in {where}", f"The keys are {', '.join(kinds)}.")
        allowed = kind if isinstance(kind := kinds[key], tuple) else (kind,)
        mixed = allowed == _TEXTS and isinstance(value, list) and not all(isinstance(item, str) for item in value)
        if type(value) not in allowed or mixed:
            wanted = f"headings written [[{key}]]" if kind is list else " or ".join(_WORDS[it] for it in allowed)
            raise fault(key, f"{key} in {where} has the wrong type", f"Give {wanted}.")
    if required is not None and not table.get(required):
        raise InputError(text.path, f"{where} has no {required}", "Add it.")
    return table


def read_job(path: Path) -> Job:
    """Read and check a job file."""
    text = JobText(path)
    for required in ("db", "source"):
        _checked(text, text.settings, _JOB, "the job", required)
    try:
        return _job(text)
    except UsageError as error:
        raise InputError(path, "has a wrong value", str(error)) from None


def _regions(folder: Path, given: str | None) -> Path | str | None:
    """A file beside the job, unless there is none and it reads as regions."""
    if given is None or (is_typed(given) and not os.path.exists(folder / given) and not os.path.exists(given)):
        return given
    return folder / given


def _job(text: JobText) -> Job:
    path, settings = text.path, text.settings

    def beside(name: str | None) -> Path | None:
        return None if name is None else path.parent / name

    sources = []
    for number, table in enumerate(settings["source"]):
        given = _checked(text, table, _SOURCE, "[[source]]", "files", number)
        given = given | {key: beside(given.get(key)) for key in ("rename_samples", "liftover")}
        sources.append(
            Source(
                patterns=as_list(given["files"]),
                k=given_k(given.get("k", DEFAULT_K), [""])[""],
                selection=Selection(**{key: given[key] for key in given.keys() & _SELECTION.keys()}),
                reading=Reading(afresh=True, **{key: given[key] for key in given.keys() & vars(Reading())}),
                allow_empty=given.get("allow_empty", False),
            )
        )
    exports = []
    for number, table in enumerate(settings.get("export", [])):
        given = _checked(text, table, _EXPORT, "[[export]]", "path", number)
        exports.append(Export(path.parent / given["path"], given.get("content", "records"), given.get("format")))
        if exports[-1].content not in ("records", "members", "pairs", "changes"):
            raise UsageError("An export's content is records, members, pairs or changes.")
        if exports[-1].content == "changes":
            format_of(exports[-1].path, exports[-1].format, NOTES_FORMATS, "text")
        if exports[-1].content == "records":
            format_of(exports[-1].path, exports[-1].format, RECORD_FORMATS, "vcf")
    dedup = _checked(text, settings.get("dedup", {}), _DEDUP, "[dedup]")
    if dedup.get("linkage", "component") not in get_args(Linkage):
        raise UsageError(f"The linkage is one of {', '.join(get_args(Linkage))}.")
    if ("reference" in settings) == settings.get("no_reference", False):
        raise UsageError("Give either a reference, or no_reference = true.")
    if "decisions" in settings and "decisions" in dedup:
        raise UsageError("decisions is given twice. Keep one.")
    if "panel_column" in settings and "panel" not in settings:
        raise UsageError("panel_column needs a panel.")
    report, matching = settings.get("report"), Matching(**{key: dedup[key] for key in dedup.keys() & _MATCHING.keys()})
    job = Job(
        text=text,
        db=path.parent / settings["db"],
        reference=beside(settings.get("reference")),
        no_reference=settings.get("no_reference", False),
        aliases=beside(settings.get("aliases")),
        sources=sources,
        linkage=linkage_for(matching, dedup.get("linkage")),
        prefer=as_list(dedup.get("prefer", [])),
        sparse=dedup.get("sparse", False),
        both_mates=dedup.get("both_mates", False),
        matching=matching,
        selection=Selection(
            regions=_regions(path.parent, dedup.get("regions")),
            **{key: dedup[key] for key in dedup.keys() & _SELECTION.keys() - {"regions"}},
        ),
        exports=exports,
        decisions=beside(settings.get("decisions", dedup.get("decisions"))),
        panel=beside(settings.get("panel")),
        panel_column=settings.get("panel_column"),
        report=beside(
            _checked(text, report, {"path": str}, "[report]", "path")["path"] if isinstance(report, dict) else report
        ),
    )
    if twice := [path for path, count in Counter(map(Path.resolve, job.outputs)).items() if count > 1]:
        raise UsageError(f"{twice[0]} is named for two outputs. Give each a file of its own.")
    return job
