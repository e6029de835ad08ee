"""The keys that each table of a job may have. job.py checks a job against them, and the manual lists them."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import NamedTuple, get_args

from svdb.declarations import DeclaredOption, Kind, options_of
from svdb.options import (
    DEFAULT_K,
    AnnotateOptions,
    ClusterOptions,
    ExportOptions,
    Matching,
    MergeOptions,
    Reading,
    Selection,
)

Types = tuple[type, ...]
TEXTS = (str, list)


class Key(NamedTuple):
    """The types of TOML that a key takes, and what it does."""

    types: Types
    help: str
    option: DeclaredOption | None = None
    """The option that it sets, if the command line has that too."""


Keys = Mapping[str, Key]

_TYPES_OF_KIND: Mapping[Kind, Types] = {
    Kind.SWITCH: (bool,),
    Kind.WHOLE_NUMBER: (int,),
    Kind.NUMBER: (int, float),
    Kind.TEXT: (str,),
    Kind.CHOICE: (str,),
    Kind.PATH: (str,),
    Kind.TEXTS: TEXTS,
    Kind.TABLE: (dict,),
}
_WORDS = {
    str: "text in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list",
    dict: "a [table]",
}


def _keys_of(options: type) -> dict[str, Key]:
    keys = {}
    for name, declared in options_of(options).items():
        if declared.option.in_job:
            keys[name] = Key(_TYPES_OF_KIND[declared.kind], declared.option.help, declared)
    return keys


_OF_ALLELES = ("normalize", "spdi", "vrs", "spell_out", "max_spelled")
CONTENTS = {
    "records": (*_OF_ALLELES, "qc"),
    "cohort": (*_OF_ALLELES, "qc"),
    "sites": (*_OF_ALLELES, "min_carriers", "public"),
    "members": (),
    "pairs": (),
    "changes": ("public",),
    "report": ("public", "min_carriers"),
    "provenance": ("public",),
}
"""What an export can hold, each with the keys that it takes besides path and format."""

JOB: Keys = {
    "db": Key((str,), "The database folder. Required."),
    "reference": Key((str,), "The reference genome, as FASTA. Required, unless no_reference is true."),
    "no_reference": Key((bool,), "Work without a genome. Calls in repeats may then stay apart."),
    "aliases": Key((str,), "Other names for contigs, one contig a line."),
    "decisions": _keys_of(ClusterOptions)["decisions"],
    "sample_sheet": _keys_of(Reading)["sample_sheet"],
    "ploidy": _keys_of(Reading)["ploidy"],
    "panel": Key((str,), "A table of samples and their populations. It fills the table cluster_populations."),
    "panel_column": _keys_of(AnnotateOptions)["panel_column"],
    "source": Key((list,), "Files that are read alike. At least one is required."),
    "dedup": Key((dict,), "How records are selected, matched and clustered."),
    "merge": Key((dict,), "With this table, the job merges its people's genotypes, as svdb merge does."),
    "annotate": Key((dict,), "With this table, svdb annotate matches, selects and excludes as the job does."),
    "genes": Key((str,), "The genes for SQL, show and annotate: GTF, GFF3 or genePred."),
    "export": Key((list,), "A file that each run writes."),
    "report": Key((str, dict), "The path of an HTML report, or a table that has it."),
}
SOURCE: Keys = {
    "files": Key(TEXTS, 'Files, folders or patterns, such as "calls/*.vcf.gz". Required.'),
    "k": Key((int,), f"The neighbourhood size of these call sets. [default: {DEFAULT_K}]"),
    "min_length": _keys_of(Selection)["min_length"],
    "max_length": _keys_of(Selection)["max_length"],
    **_keys_of(Reading),
    "allow_empty": Key((bool,), "Go on if a pattern matches no file, and remove the call sets that it had."),
}
DEDUP: Keys = {**_keys_of(ClusterOptions), **_keys_of(Matching), **_keys_of(Selection)}
MERGE: Keys = {**_keys_of(MergeOptions), **DEDUP}
ANNOTATE: Keys = {
    **_keys_of(AnnotateOptions),
    # One limit for all sources is a number, and a limit for each is a table.
    **{name: _keys_of(AnnotateOptions)[name]._replace(types=(int, float, dict)) for name in ("max_frq", "max_occ")},
}
_PUBLIC = Key((bool,), "Hold only what a public release may.")
REPORT: Keys = {
    "path": Key((str,), "The file. Required."),
    "public": _PUBLIC,
    "min_carriers": _keys_of(ExportOptions)["min_carriers"],
}
EXPORT: Keys = {
    "path": REPORT["path"],
    "format": Key((str,), "The file's format, if not by its extension."),
    "content": Key((str,), f"One of {', '.join(CONTENTS)}. [default: records]"),
    "public": _PUBLIC,
    **_keys_of(ExportOptions),
}
TABLES: Mapping[str, Keys] = {
    "the top": JOB,
    "[[source]]": SOURCE,
    "[dedup]": DEDUP,
    "[merge]": MERGE,
    "[annotate]": ANNOTATE,
    "[[export]]": EXPORT,
    "[report]": REPORT,
}


def hint_for(unknown: str, keys: Keys) -> str:
    """What to tell of a key that a table does not have.

    >>> hint_for("critrion", DEDUP)[:23], hint_for("missing_as_ref", DEDUP)[:22]
    ('Did you mean criterion?', 'It is a key of [merge]')
    """
    all_keys = f"The keys here are {', '.join(keys)}."
    if tables := [heading for heading, own in TABLES.items() if unknown in own]:
        return f"It is a key of {' and of '.join(tables)}. {all_keys}"
    if alike := get_close_matches(unknown, keys, n=1):
        return f"Did you mean {alike[0]}? {all_keys}"
    return all_keys


def has_type(value: object, types: Types) -> bool:
    """Strictly: true is no whole number, and a list of texts holds nothing else.

    >>> has_type(True, (int,)), has_type(["a", 1], TEXTS), has_type("a", TEXTS)
    (False, False, True)
    """
    if types == TEXTS and isinstance(value, list):
        return all(isinstance(item, str) for item in value)
    return type(value) in types


def value_in_words(name: str, key: Key) -> str:
    """What to give for a key.

    >>> value_in_words("files", SOURCE["files"]), value_in_words("linkage", DEDUP["linkage"])
    ('text in quotes or a list', '"component", "star" or "clique"')
    """
    if key.types == (list,):
        return f"headings written [[{name}]]"
    if key.option is not None and key.option.kind is Kind.CHOICE:
        *others, last = (f'"{choice}"' for choice in get_args(key.option.type))
        return f"{', '.join(others)} or {last}"
    return " or ".join(_WORDS[it] for it in key.types if not (it is int and float in key.types))
