"""Adding rows to a table that belongs to no call set, without letting its files grow many."""

from collections.abc import Sequence

from svdb.execution.spool import Part, read_parts
from svdb.store.workspace import Workspace

_MOST_SMALL_PARTS = 8
_SMALL_ROWS = 100_000


def append_parts(space: Workspace, table: str, parts: Sequence[Part]) -> None:
    """Add some parts. Once the small ones are many, they are joined."""
    catalog = space.catalog
    catalog.parts[table, None] = [*catalog.table(table), *parts]
    small = _to_join(catalog.table(table))
    if not small:
        return
    space.verify(small)
    spool = space.spool(table)
    spool.add(read_parts(small))
    catalog.parts[table, None] = [part for part in catalog.table(table) if part not in small] + spool.flush()


def _to_join(parts: Sequence[Part]) -> list[Part]:
    """The small parts, if they are many; less any that outweighs all smaller ones, so that no row is copied often."""
    small = sorted((part for part in parts if part.rows < _SMALL_ROWS), key=lambda part: part.rows)
    if len(small) <= _MOST_SMALL_PARTS:
        return []
    while len(small) > 2 and small[-1].rows > sum(part.rows for part in small[:-1]):
        small.pop()
    return [part for part in parts if part in small]
