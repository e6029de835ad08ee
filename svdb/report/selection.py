"""Which records a result is about, in words."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from svdb.matching.scopes import stored_tests
from svdb.messages import counted
from svdb.store.catalog import CallSet

_MOST_KINDS = 3


def in_words(selection: Mapping[str, Any]) -> str:
    """The tests of a Selection, as a run's parameters have them. Empty if there are none."""
    least, most, regions = (selection.get(key) for key in ("min_length", "max_length", "regions"))
    tests = []
    if least and most is not None:
        tests.append(f"length {least:,} to {most:,}")
    elif least or most is not None:
        tests.append(f"length at least {least:,}" if least else f"length at most {most:,}")
    if selection.get("types"):
        tests.append(f"type {' or '.join(selection['types'])}")
    if selection.get("pass_only"):
        tests.append("FILTER is PASS or missing")
    if regions:
        named = ", ".join(regions) if isinstance(regions, list) else regions
        tests.append(f"{'wholly within' if selection.get('contained') else 'overlapping'} {named}")
    if selection.get("where"):
        tests.append(f"where {selection['where']}")
    return "; ".join(tests)


def of_run(parameters: Mapping[str, Any]) -> str:
    """A sentence on what an analysis selected among the stored records."""
    text = f"Selection: {in_words(parameters) or 'all records of its call sets'}."
    if parameters.get("sample"):
        text += f" Only what {parameters['sample']} carries is scored."
    if parameters.get("match_outside"):
        text += " A record outside the selection may be the partner of one inside."
    if parameters.get("haplotypes"):
        text += " Records also match by their haplotypes."
    return text


def of_callset(callset: CallSet) -> str:
    """What was kept of a file when it was read."""
    return in_words(stored_tests(callset)) or "all"


def of_callsets(callsets: Iterable[CallSet]) -> str:
    """A sentence on what was kept of the files."""
    kinds = Counter(map(of_callset, callsets)).most_common()
    named = [f"{words} ({counted(count, 'call set')})" for words, count in kinds[:_MOST_KINDS]]
    more = " The table of call sets has the others." if len(kinds) > _MOST_KINDS else ""
    return f"Kept when the files were read: {', and '.join(named)}.{more}" if kinds else ""
