"""From the INPUTs of a command to call sets: which are files, and what each is named."""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from svdb.errors import InputError, UsageError
from svdb.execution.streams import STDIN, checksum_of
from svdb.formats.sheets.file_lists import files_in
from svdb.messages import listed
from svdb.options import K
from svdb.store.catalog import Catalog
from svdb.store.workspace import storable, stored_path

_EXTENSIONS = re.compile(
    r"(?<=.)(\.(vcf|bcf|bed|bedpe|txt|tsv|csv|tab|dgv|out|parquet|gff3?|gvf|seg|rawcnv))*(\.(b?gz|bz2|xz))?$",
    re.IGNORECASE,
)


def callsets_named(catalog: Catalog, name: str) -> list[str]:
    """The call sets that a name stands for: itself, or else those of a cohort, or else those that a pattern matches."""
    if name in catalog.callsets:
        return [name]
    if members := [it.name for it in catalog.callsets.values() if it.cohort == name]:
        return sorted(members)
    return sorted(it for it in catalog.callsets if fnmatchcase(it, name))


def spelled_out(catalog: Catalog, inputs: Sequence[str]) -> list[str]:
    """Some INPUTs, with each cohort or pattern replaced by its call sets, and each folder by its files.

    A name is a file first, then what is stored, and a folder last. So the folder `manta` does not hide the call set.
    """
    names: list[str] = []
    for name in inputs:
        stored = [] if os.path.isfile(name) else callsets_named(catalog, name)
        if not stored and os.path.isdir(name):
            names += map(os.fspath, files_in(Path(name)))
        else:
            names += stored or [name]
    return names


def split_inputs(catalog: Catalog, inputs: Sequence[str]) -> tuple[list[Path], list[str]]:
    """The files, and the stored call sets, among inputs that are spelled out. No input stands for every call set."""
    if not inputs:
        if not catalog.callsets:
            raise UsageError("There is nothing to work on. Give files, or a database with call sets as --db.")
        return [], sorted(catalog.callsets)
    stored = [name for name in inputs if name in catalog.callsets and not Path(name).is_file()]
    is_stored = set(stored)
    files = [Path(name) for name in inputs if name not in is_stored]
    for path in files:
        if catalog.callsets and path != STDIN and not path.exists():
            raise InputError(path, "no such file or call set", _what_it_has(catalog))
    return files, stored


def stored_callsets(catalog: Catalog, names: Iterable[str]) -> list[str]:
    """The call sets that some names stand for, in order. Fails if one stands for none."""
    found: set[str] = set()
    for name in names:
        if not (own := callsets_named(catalog, name)):
            raise InputError(name, "no such call set", _what_it_has(catalog))
        found.update(own)
    return sorted(found)


def _among_inputs(catalog: Catalog, name: str, inputs: Collection[str]) -> list[str]:
    """The inputs that an option's name stands for; or just that name, if none."""
    if catalog.erased.hidden_name(name) in inputs:
        return [catalog.erased.hidden_name(name)]
    if name in inputs:
        return [name]
    return [it for it in callsets_named(catalog, name) if it in inputs] or [name]


def preferred_callsets(catalog: Catalog, prefer: Sequence[str], inputs: Collection[str]) -> list[str]:
    """--prefer, with each cohort or pattern replaced by its call sets."""
    return list(dict.fromkeys(it for name in prefer for it in _among_inputs(catalog, name, inputs)))


def k_by_callset(catalog: Catalog, k: K, inputs: Collection[str]) -> K:
    """The k of a cohort or of a pattern for each of its call sets. One that is named itself keeps its own."""
    if not isinstance(k, Mapping):
        return k
    own = {name: size for name, size in k.items() if name == "*" or name in inputs}
    groups = (name for name in k if name not in own)
    return {it: k[name] for name in groups for it in _among_inputs(catalog, name, inputs)} | own


def _what_it_has(catalog: Catalog) -> str:
    cohorts = {it.cohort for it in catalog.callsets.values() if it.cohort}
    return f"The database has {listed(catalog.callsets)}." + (f" Its cohorts are {listed(cohorts)}." if cohorts else "")


def clean_name(name: str) -> str:
    """A name that fits on one line and in one cell."""
    return re.sub(r"[\x00-\x1f\x7f]", "_", storable(name))


def name_files(catalog: Catalog, files: Iterable[Path], *, replace: bool) -> dict[str, Path]:
    """Name each file's call set: the file without its extensions, with as much more as tells it apart."""
    paths = {stored_path(path): path for path in files}
    known = {callset.path: name for name, callset in sorted(catalog.callsets.items(), reverse=True)}
    erased = catalog.erased
    names = {
        place: known[it] for place, path in paths.items() if (it := erased.hidden(place)) in known and path.is_file()
    }
    choices = {place: list(map(erased.hidden_name, _choices(place))) for place in paths if place not in names}

    used = set(names.values())

    def taken(name: str, place: str) -> bool:
        if name in used:
            return True
        other, path = catalog.callsets.get(name), paths[place]
        return other is not None and not replace and path.is_file() and other.checksum != checksum_of(path)

    while choices:
        wanted = Counter(options[0] for options in choices.values())
        for place, options in sorted(choices.items()):
            if len(options) == 1 or (wanted[options[0]] == 1 and not taken(options[0], place)):
                names[place] = choices.pop(place)[0]
                used.add(names[place])
            else:
                options.pop(0)
    return dict(sorted((name, paths[place]) for place, name in names.items()))


def default_name(path: Path) -> str:
    """A file's name without its extensions."""
    return _EXTENSIONS.sub("", path.name, count=1)


def _choices(place: str) -> list[str]:
    if place == "-":
        return ["stdin", "-"]
    path = Path(place)
    stem = default_name(path)
    folders = path.parts[1:-1]
    longer = [".".join([*folders[-depth:], path.name]) for depth in range(1, len(folders) + 1)]
    return [clean_name(name) for name in (stem, f"{path.parent.name}.{stem}", path.name, *longer, place)]
