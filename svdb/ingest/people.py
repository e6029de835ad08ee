"""Taking in sample sheets and ploidies, and saying where they do not fit the call sets."""

import json
import logging
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from svdb.evidence.samples import known_samples
from svdb.evidence.shown_ploidies import shown_ploidies
from svdb.formats.sheets.ploidies import read_ploidies
from svdb.formats.sheets.sample_sheet import SampleSheet, read_sample_sheet, refuse_contradictions
from svdb.formats.sheets.side_files import IdleLine, warn_of_idle_lines
from svdb.messages import counted, listed
from svdb.options import Reading
from svdb.records.people import Person
from svdb.store.catalog import Catalog
from svdb.store.erased import Erased
from svdb.store.roster import chromosomes_of
from svdb.store.workspace import Workspace

log = logging.getLogger("svdb")


class PeopleFiles:
    """Some sample sheets and a file of ploidies. They are read at once, so that a faulty one fails before the work."""

    def __init__(self, space: Workspace, sheets: Iterable[Path], ploidy: Path | None) -> None:
        self._space, self._ploidy = space, ploidy
        self.sheets = [space.read_once(read_sample_sheet, path) for path in sheets]
        if space.catalog.erased:
            self.sheets = [_sheet_without_the_erased(space.catalog, sheet) for sheet in self.sheets]
        self._rules = [] if ploidy is None else space.read_once(read_ploidies, ploidy)
        space.staging.protect([*(sheet.path for sheet in self.sheets), *filter(None, [ploidy])], "an input")

    @classmethod
    def given(cls, space: Workspace, reading: Reading) -> "PeopleFiles":
        """Those of --sample-sheet and --ploidy."""
        sheets = [] if reading.sample_sheet is None else [Path(reading.sample_sheet)]
        return cls(space, sheets, None if reading.ploidy is None else Path(reading.ploidy))

    def store(self, names: Collection[str]) -> bool:
        """Add them to the database, and hold them against some call sets. Returns whether anything has changed.

        A sheet's row takes the place of the stored one for its sample, and the other rows stay.
        """
        catalog = self._space.catalog
        before = dict(catalog.people), catalog.ploidy_rules
        for sheet in self.sheets:
            refuse_contradictions((row for row in catalog.people.values() if row.sample not in sheet.people), sheet)
            catalog.people |= sheet.people
        if self._rules:
            catalog.ploidy_rules = [rule for _, rule in self._rules]
        if catalog.people:
            self._warn_of_misfits(names)
        self._warn_of_idle_rules()
        return before != (catalog.people, catalog.ploidy_rules)

    def _warn_of_misfits(self, names: Collection[str]) -> None:
        catalog = self._space.catalog
        with_columns = {sample for name in names for sample in catalog.callsets[name].samples}
        if lacking := with_columns - catalog.people.keys():
            log.warning(
                "The sample sheet lacks %s, each of which counts as a person of unknown sex and no family: %s.",
                counted(len(lacking), "sample"),
                listed(lacking, 5),
            )
        if self.sheets:
            _warn_of_strangers(catalog, self.sheets)
            _warn_of_unknown_assembly(catalog)

    def _warn_of_idle_rules(self) -> None:
        if self._ploidy is None:
            return
        catalog, contigs = self._space.catalog, self._space.stored_contigs()
        has_sexes = any(row.sex for row in catalog.people.values())
        idle = []
        for line, rule in self._rules:
            if contigs.find(rule.chrom) is None:
                idle.append(IdleLine(line, "the database has no such contig"))
            elif rule.sex is not None and not has_sexes:
                idle.append(IdleLine(line, "no sample sheet gives anyone's sex"))
        warn_of_idle_lines(self._ploidy, idle)


def people_without_the_erased(erased: Erased, people: Mapping[str, Person]) -> dict[str, Person]:
    """The others' rows. An erased parent has a stand-in, so that the children stay one family."""
    kept = {}
    for sample, row in people.items():
        if not erased.has(sample) and not erased.has(row.person):
            family, father, mother = (it and erased.hidden_name(it) for it in (row.family, row.father, row.mother))
            others = {column: erased.hidden(text) for column, text in row.others.items()}
            kept[sample] = row._replace(family=family, father=father, mother=mother, others=others)
    return kept


def _sheet_without_the_erased(catalog: Catalog, sheet: SampleSheet) -> SampleSheet:
    """A sample that the sheet gives to an erased person is kept out from now on, as the others of that person are."""
    people = people_without_the_erased(catalog.erased, sheet.people)
    theirs = [sample for sample in sheet.people if sample not in people]
    stored = set(known_samples(catalog, list(catalog.callsets)))
    if present := stored.intersection(theirs):
        log.warning("%s gives %s to a person who was erased. Run svdb erase for it.", sheet.path, listed(present))
    if further := [sample for sample in theirs if sample not in stored and not catalog.erased.has(sample)]:
        catalog.erased = catalog.erased.adding(further, others=stored)
    warn_of_idle_lines(sheet.path, [IdleLine(sheet.lines[sample], "the person was erased") for sample in theirs])
    return sheet._replace(people=people, lines={sample: sheet.lines[sample] for sample in people})


def _warn_of_strangers(catalog: Catalog, sheets: Sequence[SampleSheet]) -> None:
    """A sheet is held against all stored call sets, as one may serve files that are ingested one by one."""
    samples = set(known_samples(catalog, list(catalog.callsets)))
    for sheet in sheets:
        strangers = [line for sample, line in sheet.lines.items() if sample not in samples]
        warn_of_idle_lines(sheet.path, [IdleLine(line, "the call sets have no such sample") for line in strangers])


def _warn_of_unknown_assembly(catalog: Catalog) -> None:
    genome = chromosomes_of(catalog)
    has_males = any(row.sex == "male" for row in catalog.people.values())
    has_calls_on_x = any(genome.x in part.contigs for part in catalog.table("variants"))
    if has_males and has_calls_on_x and not genome.knows_pseudoautosomal and not catalog.ploidy_rules:
        log.warning(
            "%s has not the length of GRCh37, GRCh38 or CHM13, so males count as haploid on all of it. "
            "If it has pseudoautosomal regions, give --ploidy.",
            genome.x,
        )


def store_people(space: Workspace, files: PeopleFiles, names: Collection[str]) -> bool:
    """`PeopleFiles.store` for a command by hand, which does not count the populations again."""
    has_changed = files.store(names)
    if has_changed and space.catalog.parts.pop(("cluster_populations", None), []) and space.durable:
        log.warning("The table cluster_populations counted other people, and is cleared. Run svdb enrich again.")
    return has_changed


def note_ploidies(catalog: Catalog, name: str) -> None:
    """Keep with a call set the ploidies that its samples show."""
    if shown := shown_ploidies(catalog, name):
        callset = catalog.callsets[name]
        people = json.dumps(callset.overview | {"ploidies": shown}, sort_keys=True)
        catalog.callsets[name] = replace(callset, people=people)
