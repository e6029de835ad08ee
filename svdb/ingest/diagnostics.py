"""The verdict on a file that has been read: what to warn of, and what fails it."""

from collections import Counter
from collections.abc import Iterator, Mapping

import polars as pl

from svdb.errors import InputError
from svdb.execution.file_warnings import warn_of_file, warn_of_records, warn_of_rejected
from svdb.formats.inputs import Input
from svdb.formats.sheets.chains import contig_sizes, misfitting_contig
from svdb.ingest.liftover import Lifter
from svdb.ingest.placement import AssemblyClues
from svdb.messages import listed
from svdb.options import Reading
from svdb.records.schema import Gravity, Note, Tally
from svdb.reference.contigs import Contigs
from svdb.reference.fasta import Reference

_ENOUGH_TO_JUDGE = 20  # records with a REF to check


class Diagnostics:
    """Adds up the tallies of one file."""

    def __init__(self, source: Input, reading: Reading, lifter: Lifter | None) -> None:
        self._lengths = {} if lifter else source.reader.contig_lengths
        self._source, self._reading, self._lifter = source, reading, lifter
        self._label = source.stream.label
        self._clues = AssemblyClues()
        self._reasons = Tally()
        self._last: tuple[int, str] | None = None
        self.tally = Tally()
        self.rejected = 0

    def add(self, tally: Tally, clues: AssemblyClues) -> pl.DataFrame | None:
        """Take in one stretch of the file, and return its rejected records, if it has any."""
        self.tally.skips += tally.skips
        self._clues.contigs |= clues.contigs
        self._clues.refs += clues.refs
        for message, note in tally.notes.items():
            if note.gravity == Gravity.REFUSAL:
                problem, _, remedy = message.partition(". ")
                raise InputError(self._label, problem, f"{remedy}.", note.line)
            if note.gravity == Gravity.FAULT and self._reading.strict:
                raise InputError(self._label, message, "Correct the record, or leave out --strict.", note.line)
            self.tally.add_note(message, note)
        if not tally.rejected:
            return None
        rows = pl.concat(tally.rejected).sort("line")
        if self._reading.strict:
            raise InputError(
                self._label, rows["reason"][0], "Correct the record, or leave out --strict.", rows["line"][0]
            )
        for reason, count, line in rows.group_by("reason").agg(pl.len(), pl.col("line").min()).iter_rows():
            self._reasons.add_note(reason, Note(count, line))
        self.rejected += rows.height
        self._last = rows["line"][-1], rows["reason"][-1]
        return rows

    def conclude(self, stored: Counter[str], contigs: Contigs, reference: Reference | None) -> None:
        """Fail a damaged or wrong file, and warn of the rest. `stored` counts its records by type."""
        reasons = sorted(self._reasons.notes.items(), key=lambda item: (-item[1].records, item[1].line))
        self._check_ending(has_records=bool(stored or self.tally.skipped))
        if self._lifter and self._reading.ref_check:
            self._check_chain(self._lifter, {} if reference is None else contigs.lengths)
        if reference is not None:
            seen = self._clues.contigs
            if seen and not any(map(contigs.find, seen)):
                problem = (
                    f"none of its contigs ({listed(seen, 3)}) is in {reference.path} ({listed(reference.names, 3)})"
                )
                raise InputError(
                    self._label, problem, "Check the reference, or map the names with --aliases.", reasons[0][1].line
                )
            if self._reading.ref_check:
                self._check_assembly(contigs, reference)
        if reasons and not stored and not self.tally.skipped:
            reason, note = reasons[0]
            raise InputError(
                self._label,
                f"every record was rejected: {reason}",
                "Check the file's format, and the reference.",
                note.line,
            )
        for reason, note in reasons:
            warn_of_rejected(self._label, reason, note.records, note.line)
        for message, note in sorted(self.tally.notes.items()):
            warn_of_records(self._label, message, note.records, note.line)
        hint = "svdb ingest --preview shows how it is read."
        for loss, without_figures in self._losses(stored):
            if self._reading.strict:
                raise InputError(self._label, loss, f"{hint} Or leave out --strict.")
            warn_of_file(self._label, f"{loss}. {hint}", shared=f"{without_figures}. {hint}")

    def _losses(self, stored: Counter[str]) -> Iterator[tuple[str, str]]:
        """A file that gives no record, or that loses most of a type, has often been misread.

        Each loss is told with this file's figures, and without them.
        """
        skips = self.tally.skips
        if not stored:
            if skips:
                why = f"are skipped ({listed({it.reason for it in skips})})"
                yield f"it gives no record: all {self.tally.skipped:,} {why}", f"all records {why}"
            else:
                yield "it gives no record", "there is no record"
            return
        for svtype in sorted({it.svtype for it in skips if it.svtype and it.may_be_misread}):
            own = {it.reason: count for it, count in skips.items() if it.svtype == svtype and it.may_be_misread}
            if (lost := sum(own.values())) > stored[svtype]:
                what = f"{svtype} are skipped ({listed(own)})"
                yield f"{lost:,} of its {lost + stored[svtype]:,} {what}", f"most {what}"

    def _check_ending(self, *, has_records: bool) -> None:
        """Plain text has no end marker. All that shows a cut is a last line without a line end."""
        text = self._source.text
        if text is None or text.unended_line is None:
            return
        if not has_records and self.rejected > 1:  # then the last line is no worse than the others
            return
        if self._last and self._last[0] == text.unended_line and "contig" not in self._last[1]:
            problem = f"the file seems cut short: its last line has no line end, and is no record ({self._last[1]})"
            raise InputError(self._label, problem, "Copy or download the file again.", text.unended_line)
        problem = "the last line has no line end. Check that the file is whole."
        warn_of_file(self._label, problem, line=text.unended_line)

    def _check_chain(self, lifter: Lifter, reference_lengths: Mapping[str, int | None]) -> None:
        """A chain that leads the other way lifts most records all the same, to wrong places."""
        old, new = contig_sizes(lifter.path, lifter.checksum)
        for lengths, own, other, problem in (
            (self._source.reader.contig_lengths, old, new, "does not start from the assembly in its header"),
            (reference_lengths, new, old, "does not lead to the assembly of the reference"),
        ):
            if misfit := misfitting_contig(lengths, own, other):
                raise InputError(
                    self._label,
                    f"the chain {lifter.path} {problem}: {misfit}",
                    "Give the chain from the file's assembly to the reference's, or --no-ref-check if this is it.",
                )

    def _check_assembly(self, contigs: Contigs, reference: Reference) -> None:
        right, wrong = self._clues.refs[True], self._clues.refs[False]
        if right + wrong >= _ENOUGH_TO_JUDGE and wrong > right:
            problem = f"REF differs from {reference.path} in {wrong:,} of {right + wrong:,} records"
            raise self._other_assembly(problem)
        # Only contigs with records count: hg19 and GRCh37 are one assembly, but for the mitochondrion.
        for name, length in self._lengths.items():
            own = contigs.find(name)
            if name in self._clues.contigs and own and (actual := contigs.lengths[own]) != length:
                problem = f"contig {name} has {length:,} bases in its header, and {actual:,} in {reference.path}"
                if not right or right < 9 * wrong:
                    raise self._other_assembly(problem)
                warn_of_file(self._label, f"{problem}. The REF bases agree, so the file is read.")
                return

    def _other_assembly(self, sign: str) -> InputError:
        remedy = (
            "Give the reference that the calls were made on, or --no-ref-check if this is it. "
            "svdb ingest has --liftover."
        )
        return InputError(self._label, f"seems to be on another assembly: {sign}", remedy)
