"""A table means the same after the changes that people make to it, or else svdb says something new."""

import csv
import io
import logging
import random

import pytest
from forms import FORMS
from helpers import write
from shapes import SOURCES

import svdb
from svdb.formats.table import simple_name

BREAKDANCER = "#Chr1|Pos1|Orientation1|Chr2|Pos2|Orientation2|Type|Size|Score\n1|500|9+0-|1|900|0+9-|DEL|320|99"
DGV = "variantaccession|chr|start|end|varianttype|variantsubtype|reference|pubmedid\nd1|1|1001|2000|CNV|gain|A|1"
TABLES = {name: text for name, (text, _) in (SOURCES | FORMS).items()} | {"breakdancer": BREAKDANCER, "dgv": DGV}
TABLES = {
    name: text for name, text in TABLES.items() if text.count("|") > 2 and "track" not in text and '"' not in text
}
del TABLES["gvf of two studies"]  # which has comments between its rows
SHAPE = ("chrom", "start", "stop", "svtype", "length", "mate_chrom", "mate_start", "orientation")
FURTHER = ("Note", "checked by", "Batch no.", "left_edge", "")
NOT_NEEDED = {
    "gene",
    "nummark",
    "numprobes",
    "pubmedid",
    "pesupport",
    "score",
    "bins",
    "method",
    "variantcount",
    "studies",
}


class Sheet:
    """A table's cells, under its comments."""

    def __init__(self, text):
        lines = text.split("\n")
        first = max((at + 1 for at, line in enumerate(lines) if line.startswith("@") or "|" not in line), default=0)
        self.above, self.rows = [it.replace("|", "\t") for it in lines[:first]], [it.split("|") for it in lines[first:]]
        self.has_header = not any(cell.isdecimal() or ":" in cell for cell in self.rows[0])
        self.has_free_order = self.has_header and "FORMAT" not in self.rows[0]
        self.rows[0][0] = self.rows[0][0].lstrip("#")

    def add(self, rng):
        at = rng.randrange(len(self.rows[0]) + 1) if self.has_free_order else len(self.rows[0])
        name = rng.choice(FURTHER)
        for number, row in enumerate(self.rows):
            is_name = self.has_header and not number
            row.insert(
                at,
                name
                if is_name
                else rng.choice(["", "seen twice", "17", "INV"][: 2 + 2 * self.has_header * bool(name)]),
            )

    def reorder(self, rng):
        if self.has_free_order:
            order = rng.sample(range(len(self.rows[0])), len(self.rows[0]))
            self.rows = [[row[at] for at in order] for row in self.rows]

    def recase(self, rng):
        if self.has_free_order and len(set(map(simple_name, self.rows[0]))) == len(self.rows[0]):
            self.rows[0] = list(map(rng.choice([str.upper, str.lower, str.title]), self.rows[0]))

    def empty(self, rng):
        for at, name in enumerate(self.rows[0] if self.has_header else ()):
            for row in self.rows[1:] if simple_name(name) in NOT_NEEDED else ():
                row[at] = ""

    def saved(self, rng):
        out, separator = io.StringIO(), rng.choice("\t\t,;")
        quoting, ending = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n"])
        csv.writer(out, delimiter=separator, quoting=quoting, lineterminator=ending).writerows(self.rows)
        text = "".join(line + ending for line in self.above) + out.getvalue() + rng.choice(["", separator * 3 + ending])
        return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def read(db, content, caplog):
    """What a file gives, and all that is said of it."""
    caplog.clear()
    try:
        found = db.preview(write("table.txt", content))
    except svdb.InputError as error:
        return None, {str(error)}
    said = {*found.warnings, *caplog.messages, *(row["reason"] for row in found.rejected)}
    return [tuple(row[key] for key in SHAPE) for row in found.records], {it.partition(" (")[0] for it in said}


@pytest.mark.parametrize("name", TABLES)
def test_a_changed_table_gives_the_same_records_or_a_message(name, caplog):
    caplog.set_level(logging.WARNING)
    with svdb.Database(no_reference=True) as db:
        expected, usual = read(db, TABLES[name].replace("|", "\t") + "\n", caplog)
        same = 0
        for seed in range(6):
            rng, sheet = random.Random(f"{name} {seed}"), Sheet(TABLES[name])
            for change in rng.sample([sheet.add, sheet.reorder, sheet.recase, sheet.empty], 2):
                change(rng)
            content = sheet.saved(rng)
            records, said = read(db, content, caplog)
            assert records == expected or said - usual, content
            same += records == expected
    assert expected and same >= 2
