"""The header of a VCF: its version, declarations, contigs and samples."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import islice
from typing import NamedTuple

from svdb.errors import InputError
from svdb.execution.file_warnings import warn_of_file
from svdb.formats.values import unquote_text
from svdb.formats.vcf.conventions import CASES_KEY, CONVENTION_LINE, PLAIN, Convention, convention_of

SOURCE_LINE = "##source=svdb"
PROVENANCE_LINE = "##svdb_"
FIXED_COLUMNS = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO"]
_STRUCTURED = re.compile(r"##(INFO|FORMAT|FILTER|ALT|contig)=<(.*)>")
_REMEMBERED_LINES = 8192  # the files of a cohort repeat one header, which for GRCh38 has 3,366 contigs
_ATTRIBUTE = re.compile(r'(?:^|,)\s*(\w+)\s*=\s*("(?:[^"\\]|\\.)*"|[^,]*)')


class Declaration(NamedTuple):
    """One INFO, FORMAT, FILTER or ALT line."""

    number: str = "."
    type: str = ""
    description: str = ""


Declarations = dict[tuple[str, str], Declaration]
"""By section and ID."""

SV_KEYS = {
    "END": Declaration("1", "Integer", "Last reference base of the variant"),
    "SVTYPE": Declaration("1", "String", "Type of structural variant"),
    "SVLEN": Declaration(".", "Integer", "Length of the variant, negative for a deletion"),
}
"""The INFO keys of every VCF that svdb writes."""


@dataclass
class Header:
    """All that precedes the records. A file may have none of it."""

    version: tuple[int, int] = (4, 2)
    declarations: Declarations = field(default_factory=dict)
    contig_lengths: dict[str, int] = field(default_factory=dict)
    samples: tuple[str, ...] = ()
    column_line: str = ""
    by_svdb: bool = False
    last_line: int = 0
    sources: list[str] = field(default_factory=list)
    cases: int | None = None  # as loqusdb states them

    @cached_property
    def convention(self) -> Convention:
        """That of the file's writer. svdb has restated all that it writes in plain terms."""
        keys = {key for _, key in self.declarations} | ({CASES_KEY} if self.cases is not None else set())
        return PLAIN if self.by_svdb else convention_of(self.sources, keys)

    def declaration_lines(self) -> str:
        """The declarations as text, which `parse_declarations` reads."""
        lines = [declaration_line(*key, declared) for key, declared in self.declarations.items()]
        return "\n".join([*lines, CONVENTION_LINE + self.convention.name] if self.convention.count_keys else lines)


def declaration_line(section: str, key: str, declared: Declaration) -> str:
    """A well-formed header line."""
    typed = f"Number={declared.number},Type={declared.type}," if section in ("INFO", "FORMAT") else ""
    description = declared.description.replace("\\", "\\\\").replace('"', '\\"')
    return f'##{section}=<ID={key},{typed}Description="{description}">'


def parse_declarations(text: str) -> Declarations:
    """The declarations among some header lines."""
    header = Header()
    for line in text.split("\n"):
        _read_meta(header, line)
    return header.declarations


def cells_of(line: str) -> list[str]:
    """The columns of a line, which a person may have typed with spaces or saved from a spreadsheet."""
    line = line.strip()
    return [unquote_text(cell.strip()) for cell in (line.split("\t") if line.count("\t") >= 7 else line.split())]


def read_header(label: str, lines: Iterator[tuple[int, str]], default_sample: str) -> Header:
    """Read up to the first record. Sample columns that have no names get `default_sample` as theirs."""
    header = Header()
    names: list[str] = []
    for number, line in lines:
        line = unquote_text(line.strip())
        if line.startswith("##"):
            _read_meta(header, line)
        elif re.match(r'"?#?\s*chrom"?\s', line, re.IGNORECASE):
            cells = cells_of(line)
            if [cell.upper().lstrip("#") for cell in cells[:8]] != [name.lstrip("#") for name in FIXED_COLUMNS]:
                remedy = f"It must start with {' '.join(FIXED_COLUMNS)}, with tabs between."
                raise InputError(label, "the line of column names is wrong or cut short", remedy, number)
            header.column_line, names = line, cells[9:]
        elif line and not line.startswith("#") and (header.column_line or len(cells_of(line)) >= 8):
            counts = [
                len(cells_of(record)) - 9 for record in (line, *(other for _, other in islice(lines, 20))) if record
            ]
            if names and len(counts) > 1 and set(counts) <= {-1, 0}:
                warn_of_file(label, "the header names samples, but the records have no columns for them.")
                names = []
            elif not names:
                count = Counter(counts).most_common(1)[0][0]
                names = [default_sample] if count == 1 else [f"{default_sample}_{i + 1}" for i in range(count)]
            break
        header.last_line = number
    else:
        if not header.column_line:
            problem = "the header ends before the #CHROM line, so the file is cut short"
            raise InputError(label, problem, "Copy or download the file again.", header.last_line)
    header.samples = distinct_samples(label, names)
    if header.version >= (4, 4):
        header.declarations.setdefault(("INFO", "CN"), Declaration("A", "Float", "Copy number of the allele"))
    return header


def _read_meta(header: Header, line: str) -> None:
    if line.startswith("##contig="):
        if (contig := _contig_length(line)) is not None:
            header.contig_lengths[contig[0]] = contig[1]
    elif (declared := _declaration(line)) is not None:
        header.declarations.setdefault(*declared)
    elif version := re.match(r"##fileformat=VCFv?([0-9]{1,2})\.([0-9]{1,2})", line, re.IGNORECASE):
        header.version = int(version[1]), int(version[2])
    elif line.startswith(f"{SOURCE_LINE} "):
        header.by_svdb = True
    elif line.startswith("##source="):
        header.sources.append(line.removeprefix("##source="))
    elif cases := re.fullmatch(f"##{CASES_KEY}=([0-9]{{1,9}})", line):
        header.cases = int(cases[1])


@lru_cache(maxsize=_REMEMBERED_LINES)
def _contig_length(line: str) -> tuple[str, int] | None:
    """The name and the length in a contig's line, if it has both.

    >>> _contig_length("##contig=<ID=chr21,length=46709983>")
    ('chr21', 46709983)
    """
    values = _attributes(structured[2]) if (structured := _STRUCTURED.match(line)) else {}
    if values.get("id") and re.fullmatch("[1-9][0-9]{0,17}", values.get("length", "")):
        return values["id"], int(values["length"])
    return None


def _declaration(line: str) -> tuple[tuple[str, str], Declaration] | None:
    structured = _STRUCTURED.match(line)
    return None if structured is None else _declared(structured[1], structured[2])


@lru_cache(maxsize=_REMEMBERED_LINES)
def _declared(section: str, attributes: str) -> tuple[tuple[str, str], Declaration] | None:
    values = _attributes(attributes)
    if not values.get("id"):
        return None
    description = re.sub(r"\\(.)", r"\1", values.get("description", "").removeprefix('"').removesuffix('"'))
    return (section, values["id"]), Declaration(values.get("number", "."), values.get("type", "").title(), description)


def _attributes(text: str) -> dict[str, str]:
    """Of a key that repeats, the first value counts."""
    return {key.lower(): value.strip() for key, value in reversed(_ATTRIBUTE.findall(text))}


def distinct_samples(label: str, names: Iterable[str]) -> tuple[str, ...]:
    """Sample names, with a number after any that repeats."""
    taken: dict[str, None] = {}
    repeats: Counter[str] = Counter()
    for given in names:
        name = given or "unnamed"
        while name in taken:
            repeats[given] += 1
            name = f"{given}_{repeats[given] + 1}"
        taken[name] = None
    if repeats:
        first = next(iter(repeats))
        problem = "sample names repeat, and are numbered"
        warn_of_file(label, f"{problem} ({first}, {first}_2).", shared=f"{problem} (NAME, NAME_2).")
    return tuple(taken)
