"""The job file of `svdb curate`. Paths are relative to the file, and an unknown key is an error."""

import glob
import os
import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, get_args

from svdb.errors import InputError, UsageError
from svdb.execution.streams import open_input
from svdb.formats.writing import RECORD_FORMATS, format_of
from svdb.options import DEFAULT_K, Linkage, Matching, Reading, Selection, as_list, given_k, linkage_for
from svdb.reference.regions import is_typed

_NUMBER, _TEXTS = (int, float), (str, list)
_Kinds = Mapping[str, type | tuple[type, ...]]
_JOB: _Kinds = {
    "db": str,
    "reference": str,
    "no_reference": bool,
    "aliases": str,
    "decisions": str,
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

    path: Path
    settings: Mapping[str, Any]  # as the file has them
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

    @property
    def outputs(self) -> list[Path]:
        """The files that it publishes."""
        return [*(export.path for export in self.exports), *filter(None, [self.report])]

    def files(self) -> dict[Path, Source]:
        """The files that are there now, each with the first source that matches it. No pattern finds the job's own."""
        found: dict[Path, Source] = {}
        tables = (it for source in self.sources for it in (source.reading.rename_samples, source.reading.liftover))
        own = {
            Path(it).resolve()
            for it in (self.path, self.db, self.reference, self.aliases, self.decisions, *tables, *self.outputs)
            if it
        }
        for source in self.sources:
            for pattern in source.patterns:
                names = (
                    [pattern]
                    if (self.path.parent / pattern).is_file()
                    else glob.glob(pattern, root_dir=self.path.parent, recursive=True)
                )
                # A link to nowhere is kept, so that it fails as a bad file and removes nothing.
                paths = [
                    path
                    for name in sorted(names)
                    if not (path := self.path.parent / name).is_dir()
                    and path.suffix not in INDEXES
                    and (name == pattern or own.isdisjoint([path.resolve(), *path.resolve().parents]))
                ]
                if not paths and not source.allow_empty:
                    remedy = "Nothing was changed. Check the path and its disk, or set allow_empty = true."
                    raise InputError(
                        self.path,
                        f"the source {pattern!r} matches no file",
                        remedy,
                        _line_of(self.path, re.escape(pattern)),
                    )
                found = dict.fromkeys(paths, source) | found
        return found


def _line_of(path: Path, pattern: str) -> int | None:
    lines = enumerate(path.read_text(errors="replace").splitlines(), 1)
    return next((number for number, line in lines if re.search(pattern, line.partition("#")[0])), None)


def _checked(path: Path, table: object, kinds: _Kinds, where: str, required: str | None = None) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(path, f"{where} is not a table", "Write it as a heading, with its keys below.")
    for key, value in table.items():
        line = _line_of(path, rf"^\s*\[*\s*{re.escape(key)}\b")
        if key not in kinds:
            raise InputError(path, f"unknown key {key!r} in {where}", f"The keys are {', '.join(kinds)}.", line)
        allowed = kind if isinstance(kind := kinds[key], tuple) else (kind,)
        mixed = allowed == _TEXTS and isinstance(value, list) and not all(isinstance(item, str) for item in value)
        if type(value) not in allowed or mixed:
            wanted = f"headings written [[{key}]]" if kind is list else " or ".join(_WORDS[it] for it in allowed)
            raise InputError(path, f"{key} in {where} has the wrong type", f"Give {wanted}.", line)
    if required is not None and not table.get(required):
        raise InputError(path, f"{where} has no {required}", "Add it.")
    return table


def read_job(path: Path) -> Job:
    """Read and check a job file."""
    try:
        with open_input(path) as file:
            settings = _checked(path, tomllib.loads(file.read().decode("utf-8-sig")), _JOB, "the job", "db")
        return _job(path, _checked(path, settings, _JOB, "the job", "source"))
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(path, "is not UTF-8, as TOML must be", "Save it as UTF-8.", line) from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(path, f"is not valid TOML: {error}", "Correct that line.") from None
    except UsageError as error:
        raise InputError(path, "has a wrong value", str(error)) from None


def _regions(folder: Path, given: str | None) -> Path | str | None:
    """A file beside the job, unless there is none and it reads as regions."""
    if given is None or (is_typed(given) and not os.path.exists(folder / given) and not os.path.exists(given)):
        return given
    return folder / given


def _job(path: Path, settings: dict[str, Any]) -> Job:
    def beside(name: str | None) -> Path | None:
        return None if name is None else path.parent / name

    sources = []
    for table in settings["source"]:
        given = _checked(path, table, _SOURCE, "[[source]]", "files")
        given = given | {key: beside(given.get(key)) for key in ("rename_samples", "liftover")}
        sources.append(
            Source(
                patterns=as_list(given["files"]),
                k=given_k(given.get("k", DEFAULT_K), [""])[""],
                selection=Selection(**{key: given[key] for key in given.keys() & _SELECTION.keys()}),
                reading=Reading(replace=True, **{key: given[key] for key in given.keys() & vars(Reading())}),
                allow_empty=given.get("allow_empty", False),
            )
        )
    exports = []
    for table in settings.get("export", []):
        given = _checked(path, table, _EXPORT, "[[export]]", "path")
        exports.append(Export(path.parent / given["path"], given.get("content", "records"), given.get("format")))
        if exports[-1].content not in ("records", "members", "pairs", "changes"):
            raise UsageError("An export's content is records, members, pairs or changes.")
        if exports[-1].content == "changes":
            format_of(exports[-1].path, exports[-1].format, NOTES_FORMATS, "text")
        if exports[-1].content == "records":
            format_of(exports[-1].path, exports[-1].format, RECORD_FORMATS, "vcf")
    dedup = _checked(path, settings.get("dedup", {}), _DEDUP, "[dedup]")
    if dedup.get("linkage", "component") not in get_args(Linkage):
        raise UsageError(f"The linkage is one of {', '.join(get_args(Linkage))}.")
    if ("reference" in settings) == settings.get("no_reference", False):
        raise UsageError("Give either a reference, or no_reference = true.")
    if "decisions" in settings and "decisions" in dedup:
        raise UsageError("decisions is given twice. Keep one.")
    report, matching = settings.get("report"), Matching(**{key: dedup[key] for key in dedup.keys() & _MATCHING.keys()})
    job = Job(
        path=path,
        settings=settings,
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
        report=beside(
            _checked(path, report, {"path": str}, "[report]", "path")["path"] if isinstance(report, dict) else report
        ),
    )
    if twice := [path for path, count in Counter(map(Path.resolve, job.outputs)).items() if count > 1]:
        raise UsageError(f"{twice[0]} is named for two outputs. Give each a file of its own.")
    return job
