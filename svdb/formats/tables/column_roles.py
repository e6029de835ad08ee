"""Which column of a table holds what: by its usual names, by its content, or as the user says."""

import re
from collections.abc import Mapping, Sequence

from svdb.errors import InputError
from svdb.formats.table import Table, is_number, simple_name
from svdb.formats.type_words import FAMILIES, NORMAL, type_of
from svdb.messages import listed
from svdb.records.schema import Hints

OWN_ROLES = {
    "chrom": ("chrom", "chr", "chromosome", "contig", "seqnames", "seqname", "seqid", "chrname"),
    "start": ("start", "chromstart", "begin", "startpos", "startposition", "from"),
    "stop": ("stop", "end", "chromend", "endpos", "endposition", "stoppos", "to"),
    "id": ("id", "name", "svid"),
    "word": ("svtype", "type", "varianttype", "vartype"),
    "length": ("length", "svlen"),
    "seq": ("seq",),
    "samples": ("samples", "sample"),
    "mate_chrom": ("matechrom",),
    "mate_start": ("matestart",),
    "orientation": ("orientation",),
    "is_mate": ("ismate",),
}
"""The columns that a record's own fields stand for, and that are not written again beside them."""
_FURTHER = {
    "samples": ("sampleid", "samplename", "sampleids", "individual", "individualid", "iid", "patient", "patientid"),
    "mate_chrom": ("chr2", "chrom2", "chromosome2", "contig2"),
    "mate_start": ("pos2", "position2", "end2"),
    "orientation": ("strands",),
    "filter": ("filter", "filters"),
    "qual": ("qual", "quality"),
    "copy_number": ("cn", "copynumber", "copynum", "copies", "totalcn", "tcn", "totalcopynumber", "segmentcn"),
    "log2": ("log2", "log2ratio", "log2r", "segmean", "segmentmean"),
}
ROLES = {role: (*OWN_ROLES.get(role, ()), *_FURTHER.get(role, ())) for role in OWN_ROLES | _FURTHER}
_INNER = {"end": "stop", "type": "word", "sample": "samples", "chrom2": "mate_chrom", "pos2": "mate_start"}
"""The roles that users know by other names."""


_FILLERS = (
    "cnv|cna|sv|variant|var|seg|segment|call|region|event|genomic|genome|pos|position|bp|loc|location|coord|coordinate"
    "|of|in|hg[0-9]{0,2}|grch[0-9]{0,2}|gr|ch[0-9]{2}|b3[678]|mm[0-9]{1,2}"
)
"""Words that do not change what a name means: `CNV Start (hg38)` is the start."""
_BY_PARTS = ("chrom", "start", "stop", "id", "length", "copy_number", "log2")
_BOUNDS = ("", "inner", "outer")  # in the order in which they are taken
_TYPE_WORDS = {
    *("type", "svtype", "subtype", "class", "svclass", "event", "call", "state", "status", "kind", "category"),
    *("cnv", "cna", "sv", "variant", "alteration", "aberration", "change", "direction", "gain", "loss", "del", "dup"),
}
_SAYS_NOTHING = "(name|id|label|alt|value|description|annotation|column|col|field|unnamed|[vx]|)[0-9]*"


def words_of(name: str) -> list[str]:
    """A name's parts, in lower case.

    >>> words_of("segmentStartSupport"), words_of("CNV Start (hg38)"), words_of("SVType")
    (['segment', 'start', 'support'], ['cnv', 'start', 'hg38'], ['sv', 'type'])
    """
    parted = re.sub("(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name)
    return re.findall("[a-z0-9]+", parted.lower())


def _meaning(name: str) -> str:
    """`Inner CNV Start` gives `innerstart`, and so does `Start (inner)`."""
    words = [word for word in words_of(name) if not re.fullmatch(_FILLERS, word)]
    if len(words) > 1 and words[0] in OWN_ROLES["chrom"] and words[1] in ("start", "end", "stop"):
        words = words[1:]
    return "".join(sorted(words, key=lambda word: word not in _BOUNDS))


def _by_parts(cells: Sequence[str], names: Sequence[str]) -> list[int]:
    """The columns whose parts mean one of some names."""
    meanings = [_meaning(cell) if len(cell) < 100 else "" for cell in cells]
    for bound in _BOUNDS:
        wanted = {bound + name for name in names}
        found = [at for at, cell in enumerate(cells) if meanings[at] in wanted or simple_name(cell) in wanted]
        if found:
            return found
    return []


def has_place(cells: Sequence[str]) -> bool:
    """Whether these are names, of which three are for the contig, the start and the end."""
    if not len(cells) >= 3 or any(map(is_number, cells[1:3])):
        return False
    return all(_by_parts(cells, ROLES[role]) for role in ("chrom", "start", "stop"))


def is_cnvkit(cells: Sequence[str]) -> bool:
    """Whether these are the names of CNVkit's segments, which count from 0."""
    names = set(map(simple_name, cells))
    return {"chromosome", "log2"} <= names and bool(names & {"gene", "cn", "probes", "weight"})


def find_columns(table: Table, roles: Mapping[str, tuple[str, ...]]) -> dict[str, int | None]:
    """The column of each role: by its usual names, or else by the parts of a name. Fails if two could be the start."""
    columns = {role: table.find(*names) for role, names in roles.items()}
    for role in (it for it in _BY_PARTS if roles.get(it) and columns[it] is None):
        found = [index for index in _by_parts(table.names, roles[role]) if index not in columns.values()]
        if len(found) == 1:
            columns[role] = found[0]
    return columns


def require_one_place(table: Table, columns: Mapping[str, int | None]) -> None:
    """Fail if a table has two starts or two ends, as for two assemblies, and nothing tells which is meant."""
    for role in ("chrom", "start", "stop"):
        if columns.get(role) is None and len(found := _by_parts(table.names, ROLES[role])) > 1:
            outer = next(iter(as_users_say({role: ""})))
            problem = f"has several columns for the {outer}: {listed(table.names[index] for index in found)}"
            raise InputError(table.label, problem, f"Choose one with --column {outer}=NAME.", table.last_header_line)


def with_hints(table: Table, columns: Mapping[str, int | None], hints: Hints) -> dict[str, int | None]:
    """The same, with those that the user has named. Such a column has no other role."""
    given = {_INNER.get(role, role): _index(table, name) for role, name in hints.columns.items()}
    return {role: None if index in given.values() else index for role, index in columns.items()} | given


def _index(table: Table, name: str) -> int:
    names = [simple_name(it) for it in table.names]
    if name in table.names or (simple_name(name) and simple_name(name) in names):
        return table.names.index(name) if name in table.names else names.index(simple_name(name))
    if name.isdecimal() and 0 < int(name) <= table.width:
        return int(name) - 1
    remedy = (
        f"It has {listed(table.names, 30)}." if table.names else "It has no header: give the column's number, from 1."
    )
    raise InputError(table.label, f"has no column {name}, which --column names", remedy, table.last_header_line or None)


def as_users_say(roles: Mapping[str, str]) -> dict[str, str]:
    """Under the names that --column takes."""
    outer = {inner: role for role, inner in _INNER.items()}
    return {outer.get(role, role): name for role, name in roles.items()}


def type_column(table: Table, first: int = 0, *, may_guess: bool = False) -> int | None:
    """The column of types: it mostly holds their names, and its own name says so.

    With `may_guess`, a column from `first` on serves too whose name says nothing, or that has none.
    """
    names = [*table.names, *[""] * (table.width - len(table.names))]

    def says_so(index: int) -> bool:
        words = words_of(names[index].rpartition(".")[2])
        return bool(words) and (words[-1] in _TYPE_WORDS or words[0] == "type" or words[-1].endswith("type"))

    others = {table.find("gene", "genes"), table.find(*ROLES["samples"])}  # INS is a gene too, and AMP may be a sample
    named = sorted(filter(says_so, range(table.width)), key=lambda index: (len(names[index]), names[index].lower()))
    unnamed = [index for index in range(first, table.width) if re.fullmatch(_SAYS_NOTHING, simple_name(names[index]))]
    candidates = named + unnamed if may_guess else named
    return next((index for index in candidates if index not in others and holds_types(table, index)), None)


def holds_types(table: Table, index: int) -> bool:
    """Whether most of a column's first cells name a type."""
    filled = [cell for cell in table.column(index) if cell not in ("", ".", "NA")]
    cells = [cell for cell in filled if not re.match(NORMAL, cell)]
    if filled and not cells and table.names:
        return True
    return 2 * sum(type_of(cell) is not None and cell.lower() not in FAMILIES for cell in cells) >= max(1, len(cells))


def column_names(table: Table, columns: Mapping[str, int | None]) -> list[str]:
    """Names for all columns: the header's, else the column's role or number."""
    roles = {index: "svtype" if role == "word" else role for role, index in columns.items()}
    names = [*table.names, *[""] * (table.width - len(table.names))]
    return [name or roles.get(index, f"column{index + 1}") for index, name in enumerate(names)]
