"""Lines between a table's rows that say something of all the rows below them."""

from collections.abc import Callable

import polars as pl

from svdb.formats.text import Chunk


class Sections:
    """Gives each row the `meaning` of the last line above it that starts so. Takes a file's chunks in order."""

    def __init__(self, before: str, words: tuple[str, ...], meaning: Callable[[str], str | None]) -> None:
        self._words, self._meaning = words, meaning
        self._pattern = rf"^{before}(?:{'|'.join(words)})[\s:]"
        self._current: str | None = None

    def __call__(self, chunk: Chunk) -> pl.Expr:
        lines, values = [0], [self._current]
        if any(word.encode() in chunk.data for word in self._words):
            for raw, line in chunk.lines().filter(pl.col("raw").str.contains(self._pattern)).iter_rows():
                lines.append(line)
                values.append(self._meaning(raw))
        self._current = values[-1]
        return pl.lit(pl.Series(values, dtype=pl.String)).gather(
            pl.lit(pl.Series(lines)).search_sorted(pl.col("line")) - 1
        )
