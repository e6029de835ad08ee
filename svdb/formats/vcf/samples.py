"""One set of sample columns for records that come from files with different samples."""

from collections.abc import Mapping

import polars as pl

from svdb.records.schema import Description, with_columns_of


class SampleColumns:
    """The samples of all sources, each once. A sample that a record's source lacks is not called: `./.`."""

    def __init__(self, sources: Mapping[str, Description]) -> None:
        self.names = list(dict.fromkeys(name for source in sources.values() for name in source.samples))
        column = {name: index for index, name in enumerate(self.names)}
        self.places = {callset: [column[name] for name in source.samples] for callset, source in sources.items()}

    def align(self, records: pl.DataFrame) -> pl.DataFrame:
        """The records, with `format` and `genotypes` for all the columns."""
        records = with_columns_of(records, "format", "genotypes")
        if not self.names:
            return records
        if "supp_vec" in records.columns:  # a merged record has all the columns already
            return records
        everyone = list(range(len(self.names)))
        places = {callset: self.places[callset] for callset in records["callset"].unique()}
        if all(place == everyone for place in places.values()) and not records["genotypes"].has_nulls():
            return records

        keys, cells = pl.col("format"), pl.col("genotypes")
        records = records.with_columns(format=pl.when(cells.is_not_null()).then(keys).otherwise(pl.lit("GT")))
        typed = keys.str.contains("^GT(:|$)")
        records = records.with_columns(absent=pl.when(typed).then(pl.lit("./.")).otherwise(pl.lit(".")))
        aligned = pl.repeat(None, records.height, dtype=pl.String, eager=True)
        groups = (
            records.select("callset", "absent", "genotypes").with_row_index().with_columns(called=cells.is_not_null())
        )
        for (callset, absent, called), some in groups.partition_by("callset", "absent", "called", as_dict=True).items():
            aligned.scatter(some["index"], self._spread(some["genotypes"], places[callset] if called else [], absent))
        return records.drop("absent").with_columns(genotypes=aligned)

    def _spread(self, genotypes: pl.Series, places: list[int], absent: str) -> pl.Series | str:
        if not places:
            return "\t".join([absent] * len(self.names))
        if places == list(range(places[0], places[0] + len(places))):
            return f"{absent}\t" * places[0] + genotypes + f"\t{absent}" * (len(self.names) - 1 - places[-1])
        source = {place: index for index, place in enumerate(places)}
        order = [source.get(place, len(places)) for place in range(len(self.names))]
        return (genotypes + f"\t{absent}").str.split("\t").list.gather(order).list.join("\t")
