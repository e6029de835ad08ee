"""Words for messages."""

from collections.abc import Iterable


def listed(names: Iterable[str], most: int = 10) -> str:
    """Some names, for a message."""
    names = sorted(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "") or "none"


def counted(count: int, noun: str) -> str:
    """`1 record`, `1,200 records`."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
