"""The file of --ploidy: a BED with the columns contig, start, end, sex and ploidy. The sex may be left out."""

import re
from pathlib import Path

from svdb.errors import InputError
from svdb.formats.sheets.sample_sheet import sex_in
from svdb.formats.sheets.side_files import SideLine, read_sheet
from svdb.formats.table import SEPARATORS, is_number, split
from svdb.limits import MAX_PLOIDY, MAX_PLOIDY_LINES, MAX_POSITION
from svdb.records.karyotypes import PloidyRule

_EVERYONE = ("*", ".", "all", "any", "both")
_LAYOUT = "Give contig, start, end, sex (M, F or *) and ploidy on each line, such as: chrZ 0 82529921 F 1"


def read_ploidies(path: Path) -> list[tuple[SideLine, PloidyRule]]:
    """Each line with its rule. The contigs are as the file spells them."""
    lines = [line for line in read_sheet(path, "a BED file of ploidies") if not line.is_comment]
    if lines and not any(map(is_number, _cells(lines[0]))):  # a header
        lines = lines[1:]
    if not 0 < len(lines) <= MAX_PLOIDY_LINES:
        raise InputError(path, f"must have from 1 to {MAX_PLOIDY_LINES:,} lines of ploidies", _LAYOUT)
    rules = [(line, _rule(path, line)) for line in lines]
    for number, (line, rule) in enumerate(rules):
        for earlier, other in rules[:number]:
            if _overlap(rule, other):
                problem = f"overlaps line {earlier.number}, for the same people"
                raise InputError(path, problem, "Give each base one ploidy for each sex.", line.number)
    return rules


def _cells(line: SideLine) -> list[str]:
    ways = (list(filter(None, split(line.text, separator))) for separator in SEPARATORS)
    return next((cells for cells in ways if len(cells) >= 4), [line.text])


def _rule(path: Path, line: SideLine) -> PloidyRule:
    cells = _cells(line)
    if len(cells) == 4:
        cells.insert(3, "*")
    if len(cells) != 5:
        raise InputError(path, "the line does not have four or five columns", _LAYOUT, line.number)
    chrom, start, stop, sex, ploidy = cells
    if is_number(sex) and not is_number(ploidy):
        sex, ploidy = ploidy, sex
    if is_number(sex) or (sex_in(sex) is None and sex.lower() not in _EVERYONE):  # a number may be a second ploidy
        raise InputError(path, "the line has no sex in letters", _LAYOUT, line.number)
    digits = [re.sub("[,_]", "", cell) for cell in (start, stop, ploidy)]
    if not all(re.fullmatch("[0-9]{1,12}", cell) for cell in digits):
        raise InputError(path, "the start, the end or the ploidy is not a whole number", _LAYOUT, line.number)
    first, last, copies = map(int, digits)
    if first >= last or copies > MAX_PLOIDY:
        problem = f"the stretch is empty, or its ploidy is above the limit of {MAX_PLOIDY}"
        raise InputError(path, problem, _LAYOUT, line.number)
    return PloidyRule(chrom, first, min(last, MAX_POSITION + 1), sex_in(sex), copies)


def _overlap(one: PloidyRule, other: PloidyRule) -> bool:
    share_people = one.sex is None or other.sex in (None, one.sex)
    return share_people and one.chrom == other.chrom and one.start < other.stop and other.start < one.stop
