"""After a liftover, no field may hold a place of the old assembly. What is not moved is dropped, and the user told."""

import re

import polars as pl

from svdb.formats.table import simple_name
from svdb.formats.tables.column_roles import OWN_ROLES, words_of
from svdb.formats.vcf.declare import without_keys
from svdb.formats.vcf.genotypes import formats_matching
from svdb.formats.vcf.odd_genotypes import edited
from svdb.records.schema import Tally, is_filled

_OF_CALLERS = ("BKPS", "BPWINDOW", "BP_RANGE", "METRANS", "VARIANTS", "Start_range", "End_range")
_REGION = r"(?:[^;]*[,_|])?(?:chr[0-9A-Za-z]+[:_][0-9]{3,}|(?:[0-9]{1,2}|[XY]|chr\w+):[0-9]+-[0-9]+)"
_HOLDS_A_PLACE = (
    rf";(?:(?:{'|'.join(_OF_CALLERS)})=|[^;=]+={_REGION}|[^;=]*(?i:pos|start|end|stop)[0-9]?=[0-9]{{3,}}[.0-9]*(?:;|$))"
)
_NAMES = ("MATEID", "MATE_ID", "PARID", "EVENT", "ID", "Name")  # which may be made of a place, and stay names
_PLACE_WORDS = {"start", "end", "stop", "pos", "position", "start1", "end1", "start2", "end2"}


def without_old_places(rows: pl.DataFrame, moved_keys: tuple[str, ...], tally: Tally) -> pl.DataFrame:
    """`moved_keys` are those of INFO that are written anew, so that nothing is lost with them."""
    rows = rows.with_columns(info=without_keys(rows["info"], moved_keys))
    items = (";" + rows["info"]).str.replace_all(";", ";;", literal=True).str.extract_all(_HOLDS_A_PLACE)
    keys = set(items.explode().drop_nulls().str.extract("^;([^=]+)")) - set(_NAMES)
    for key in sorted(keys):
        _tell(rows, pl.col("info").str.contains(f"(^|;){pl.escape_regex(key)}="), key, tally)
    if keys:
        rows = rows.with_columns(info=without_keys(rows["info"], keys))
    if is_filled(rows, "format") and (has_places := formats_matching(rows, ":CO(:|$)")).any():  # SURVIVOR's
        _tell(rows, pl.lit(has_places), "FORMAT CO", tally)
        chosen = has_places.arg_true().to_numpy()
        rows = edited(rows, chosen, lambda values: values | {"CO": "."} if "CO" in values else values, ["CO"])
    return _without_old_cells(rows, tally) if is_filled(rows, "columns") else rows


def _without_old_cells(rows: pl.DataFrame, tally: Tally) -> pl.DataFrame:
    """A table's own start and end are never written again. Any other column of places is emptied."""
    own = {*OWN_ROLES["start"], *OWN_ROLES["stop"]}
    cells = pl.col("cells")
    for index, name in enumerate(rows["columns"][0].split("\t")):
        if simple_name(name) not in own and _PLACE_WORDS & set(words_of(name)):
            place = rf"^((?:[^\t]*\t){{{index}}})[^\t]*[0-9][^\t]*"
            _tell(rows, cells.str.contains(place), f"the column {re.sub(r'[^ -~]', '?', name)}", tally)
            rows = rows.with_columns(cells.str.replace(place, "${1}"))
    return rows


def _tell(rows: pl.DataFrame, condition: pl.Expr, field: str, tally: Tally) -> None:
    tally.note(rows, condition, f"{field} holds a place on the old assembly, and is dropped")
