"""Tables as people save or type them: any separator, quoted cells, titles and headers."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

import polars as pl

from svdb.errors import InputError
from svdb.formats.text import Chunk, Text
from svdb.formats.values import (
    AMBIGUOUS_NUMBER,
    ROUNDED_NUMBER,
    missing_as_null,
    rearmed,
    unquote,
    unquote_text,
    whole_numbers,
)
from svdb.limits import MAX_TABLE_COLUMNS
from svdb.records.schema import Tally, lookup, record_key

SPACES = " "
SEPARATORS = ("\t", ";", ",", "|", SPACES)
COMMENT = r'^[\s"]*(?:#|```|(?i:track|browser)(?:\s|$)|sep=.$|@(?:HD|SQ|RG|PG|CO)\s)'
_FAILED_CELL = r"#(?:N/A|REF!|VALUE!|DIV/0!|NAME\?)"  # a spreadsheet's, which starts no comment
_QUOTED = r'"(?:[^"]|"")*"'
_SAMPLE_LINES = 200


def simple_name(name: str) -> str:
    """A column's name without its case, spaces and punctuation."""
    return re.sub("[^a-z0-9]", "", name.lower())


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, in any of the ways that people write one."""
    return bool(re.fullmatch(r"[-+]?[0-9][0-9.,'_\u2019\s]*(?:[eE][-+]?[0-9]+)?", cell))


def has_width(cells: Sequence[str], width: int) -> bool:
    """Whether a row has a format's cells. Any that someone has added after them change nothing."""
    return len(cells) >= width


def split(line: str, separator: str) -> list[str]:
    """The cells of one line."""
    if separator == "\t" and '"' not in line:
        cells = line.split("\t")
    else:
        cells = [cell.removesuffix(separator) for cell in re.findall(_cell_pattern(separator), line + separator)]
    return [unquote_text(cell.strip()).strip() for cell in cells]


def _cell_pattern(separator: str) -> str:
    if separator == SPACES:
        return rf"{_QUOTED}\s|\S+\s"
    mark = "\\|" if separator == "|" else separator
    return rf" *{_QUOTED} *{mark}|[^{mark}]*{mark}"


@dataclass(frozen=True)
class Table:
    """The layout of a table, and its first rows."""

    label: str
    separator: str
    names: tuple[str, ...]  # empty if there is no header
    first_rows: Sequence[Sequence[str]]
    last_header_line: int
    is_record: Callable[[Sequence[str]], bool]
    unknown_names: tuple[str, ...] = ()  # what looks like a header, but is of no known format

    def find(self, *names: str) -> int | None:
        """The index of the column that has the first of these simple names."""
        present = [simple_name(name) for name in self.names]
        return next((present.index(name) for name in names if name in present), None)

    def column(self, index: int) -> list[str]:
        """The cells of a column in the first rows."""
        return [row[index] for row in self.first_rows if index < len(row)]

    @property
    def width(self) -> int:
        """The number of columns that the header and the first rows show."""
        return max(map(len, (self.names, *self.first_rows)))

    def rows(self, chunk: Chunk, columns: Mapping[str, int | None]) -> pl.DataFrame:
        """The records of a chunk: `line`, `key`, `raw`, `cells` with tabs between, and the columns asked for."""
        rows, raw = chunk.lines(after=self.last_header_line), pl.col("raw")
        rows = self._rejoined(rows.filter(~raw.str.contains(COMMENT) | raw.str.contains(f'^"?{_FAILED_CELL}')))
        rows = rows.with_columns(record_key(), cells=self._tabbed(rows["raw"]))
        if chunk.unended and rows.height:
            self._check_last(rows["cells"][0], chunk.first)
        wanted = {name: index for name, index in columns.items() if index is not None}
        parts = rows["cells"].str.split_exact("\t", max(wanted.values())).struct.unnest()
        for name, index in wanted.items():
            cell = parts.to_series(index).str.strip_chars().alias(name)
            if cell.str.starts_with('"').any():
                cell = cell.to_frame().select(unquote(pl.col(name)).str.strip_chars().alias(name)).to_series()
            if cell.str.starts_with("'").any():
                cell = cell.to_frame().select(rearmed(pl.col(name))).to_series()
            rows = rows.with_columns(cell)
        rows = rows.with_columns(pl.lit(None, pl.String).alias(name) for name in columns if name not in wanted)
        rows = rows.with_columns(lookup(rows[name], _contig) for name in ("chrom", "chrom2") if name in wanted)
        if self.names:  # a header again, where tables were joined with `cat`
            repeats = [pl.col(name) == self.names[index] for name, index in wanted.items() if index < len(self.names)]
            rows = rows.filter(~pl.all_horizontal(repeats).fill_null(False))
        return rows

    def _rejoined(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Put a row together again that a line break inside a quoted cell has split."""
        if not rows["raw"].str.contains('"', literal=True).any():
            return rows
        odd = (~rows["raw"].str.contains('^[^"]*(?:"[^"]*"[^"]*)*$')).arg_true().to_list()
        raw, dropped = rows["raw"].clone(), set[int]()
        for first, last in pairwise(odd):
            if first not in dropped and last - first < 10:
                lines = raw[first : last + 1].to_list()
                cells = split(" ".join(lines), self.separator)
                # Two whole rows with a stray quote each would come to a row of about the right width too.
                if len(cells) <= self.width and not self.is_record(split(lines[-1], self.separator)):
                    raw.scatter(first, " ".join(lines))
                    dropped.update(range(first + 1, last + 1))
        return rows.with_columns(raw).filter(~pl.int_range(pl.len()).is_in(list(dropped)))

    def _check_last(self, cells: str, line: int) -> None:
        others = [len(row) for row in self.first_rows[:-1]]
        if others and cells.count("\t") + 1 < min(others):
            problem = "the file seems cut short: its last line has no line end, and too few columns"
            raise InputError(self.label, problem, "Copy or download the file again.", line)

    def _tabbed(self, raw: pl.Series) -> pl.Series:
        if self.separator != "\t":
            return _retabbed(raw, self.separator)
        typed = ~raw.str.contains(r"\t.*\t") & raw.str.contains(" ", literal=True)
        for odd, separator in ((typed, SPACES), (raw.str.contains(r'(?:^|\t)"[^"\t]*\t[^"]*"(?:\t|$)'), "\t")):
            if odd.any():
                raw = raw.clone().scatter(odd.arg_true(), _retabbed(raw.filter(odd), separator))
        return raw


def _contig(name: str) -> str:
    """A contig that a program took for a number, and wrote as 1.0 or 1.2e+01. A formula's error is none."""
    if re.fullmatch(_FAILED_CELL, name):
        return ""
    numeric = re.fullmatch(r"[0-9]{1,3}[.,]0+|[0-9](?:[.,][0-9]+)?[eE]\+?0?[0-2]", name)
    return f"{float(name.replace(',', '.')):g}" if numeric else name


def _retabbed(raw: pl.Series, separator: str) -> pl.Series:
    cell = pl.element().str.head(-1).str.strip_chars().str.replace_all("\t", " ", literal=True)
    return (raw + separator).str.extract_all(_cell_pattern(separator)).list.eval(cell).list.join("\t")


def sniff(
    text: Text, is_header: Callable[[Sequence[str]], bool], is_record: Callable[[Sequence[str]], bool]
) -> Table | None:
    """Find a table's separator and header. Titles and comments may come before them."""
    filled = ((number, line) for number, line in text.preview() if re.search(r'[^\s,;"]', line))
    lines: list[tuple[int, str]] = []
    for number, line in filled:  # of a long run of comments, only the last can be the header
        lines = [*lines[-_SAMPLE_LINES:], (number, line)]
        if not re.match(COMMENT, line):
            break
    lines += islice(filled, _SAMPLE_LINES)
    for index, (number, line) in enumerate(lines):
        comment = re.match(COMMENT, line)
        for separator in SEPARATORS:
            cells = split(line[: 100 * MAX_TABLE_COLUMNS], separator)
            if len(cells) > MAX_TABLE_COLUMNS and (is_header(cells) or is_record(cells)):
                problem = f"has more than the limit of {MAX_TABLE_COLUMNS:,} columns"
                raise InputError(text.label, problem, "Keep the columns that describe the variant.", number)
            if comment and separator == SPACES and cells and not cells[0].strip("#"):
                cells = cells[1:]
            if separator == SPACES and _has_other_separator(line, lines[index + 1 :]):
                continue
            if is_header(cells) and not (comment and separator == SPACES and _is_prose(cells, lines[index + 1 :])):
                names = (cells[0].lstrip("# "), *cells[1:])
                return _headed(text.label, separator, names, lines[index + 1 :], number, is_record)
            if not comment and is_record(cells):
                above = [n for n, other in lines[:index] if _is_faulty_record(other, separator, len(cells))]
                title = split(lines[index - 1][1].lstrip("#"), separator) if index and not above else []
                unknown = tuple(title) if len(title) == len(cells) else ()
                rows = _rows(lines[index:], separator)
                return Table(text.label, separator, (), rows, min([number, *above]) - 1, is_record, unknown)
    return None


def _has_other_separator(line: str, below: Sequence[tuple[int, str]]) -> bool:
    """A header is split as its rows are. If both have as many tabs or commas, its blanks lie within its names."""
    row = next((text for _, text in below if not re.match(COMMENT, text)), "")
    return any(len(split(line, it)) == len(split(row, it)) >= 3 for it in SEPARATORS[:-1] if it in line)


def _is_prose(words: Sequence[str], below: Sequence[tuple[int, str]]) -> bool:
    """A sentence may well have the words chromosome, from and to. It has more words than the rows have cells."""
    rows = list(islice((it for it in below if not re.match(COMMENT, it[1])), 20))
    width = max((len(row) for separator in SEPARATORS[:-1] for row in _rows(rows, separator)), default=0)
    width = width if width >= 3 else max(map(len, _rows(rows, SPACES)), default=len(words))
    return len(words) > width and any(simple_name(word) in ("from", "to", "the", "of", "and") for word in words)


def _is_faulty_record(line: str, separator: str, width: int) -> bool:
    """A line above the first record is no title if it has a region, or a number in a cell.

    Any sentence splits at spaces, so there it must also have as many cells as the record.
    """
    cells = split(line, separator)
    if not cells or (re.match(COMMENT, line) and not re.fullmatch(_FAILED_CELL, cells[0])):
        return False
    has_number = any(map(is_number, cells[1:])) and (separator != SPACES or len(cells) == width)
    return has_number or bool(re.search(r"\w:[0-9]+-[0-9]", " ".join(cells[:2])))


def _rows(lines: Iterable[tuple[int, str]], separator: str) -> list[list[str]]:
    return [split(line, separator) for _, line in lines if not re.match(COMMENT, line)]


def _headed(
    label: str,
    separator: str,
    names: tuple[str, ...],
    lines: Sequence[tuple[int, str]],
    number: int,
    is_record: Callable[[Sequence[str]], bool],
) -> Table:
    rows, is_split_at_blanks = _rows(lines, separator), separator == SPACES
    if rows and all(len(row) < 3 for row in rows):  # a header typed above rows that a program wrote
        separator = next((s for s in SEPARATORS if is_record(_rows(lines, s)[0])), separator)
        rows = _rows(lines, separator)
    if is_split_at_blanks and rows and len(names) > max(map(len, rows)) and len(set(names)) < len(names):
        problem = "the header has more words than the rows have cells, so some of its names must have blanks"
        raise InputError(label, problem, "Put tabs between the names, or _ in the place of their blanks.", number)
    # R's write.table starts each row with its number, and leaves that column out of the header.
    numbered = {row[0] for row in rows if len(row) == len(names) + 1 and row[0].isdecimal() and row[-1]}
    if rows and len(numbered) == len(rows) and (not is_number(rows[0][1]) or is_record(rows[0][1:])):
        names = ("row", *names)
    return Table(label, separator, names, rows, number, is_record)


def coordinates(rows: pl.DataFrame, tally: Tally, *names: str) -> pl.DataFrame:
    """Turn columns into whole numbers, and reject the rows where that fails."""
    numbers = [whole_numbers(rows[name]).alias(f"{name} number") for name in names]
    if any(rows[name].cast(pl.Int64, strict=False).has_nulls() for name in names):
        rounded = pl.any_horizontal(pl.col(name).str.contains(ROUNDED_NUMBER) for name in names)
        tally.note(rows, rounded, "a position such as 1.23E+05 may have been rounded by a spreadsheet")
    total = pl.col("raw").str.contains(r'^"?(?i:total|sum|grand total)"?[\s,;|]')
    rows = tally.reject(
        rows.with_columns(numbers),
        {
            "is a spreadsheet's row of totals": total,
            "has too few columns": pl.any_horizontal(pl.col(name).is_null() for name in names),
            "a position such as 12.345 is ambiguous: write it without a point": pl.any_horizontal(
                pl.col(name).str.contains(AMBIGUOUS_NUMBER) for name in names
            ),
            "a position is not a whole number": pl.any_horizontal(pl.col(n.name).is_null() for n in numbers),
            "the contig is missing": missing_as_null(pl.col("chrom")).is_null(),
        },
    )
    return rows.drop(names).rename({f"{name} number": name for name in names})
