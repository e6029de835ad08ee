"""Words for messages."""

import re
from collections.abc import Callable, Iterable


def listed(names: Iterable[str], most: int = 10, shown: Callable[[str], str] = str) -> str:
    """Some names, for a message."""
    names = [shown(shortened(name, 200)) for name in sorted(names)]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "") or "none"


def counted(count: int, noun: str) -> str:
    """`1 record`, `1,200 records`, `2 people`."""
    if noun == "person" and count != 1:
        return f"{count:,} people"
    return f"{count:,} {noun}{'s' * (count != 1)}"


def shortened(text: str, most: int = 60) -> str:
    """A text from a user's file, which may be of any length.

    >>> shortened("ACGT" * 100, 10)
    'ACGTACG...'
    """
    return text if len(text) <= most else f"{text[: most - 3]}..."


def quoted(line: str) -> str:
    """A line of a user's file, in quotes, and without the characters that would steer a terminal."""
    printable = re.sub(r"[\x00-\x08\x0a-\x1f\x7f-\x9f]", "?", shortened(line.strip(), 120))
    return f'"{printable}"'
