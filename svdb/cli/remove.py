"""`svdb remove`."""

import json
from typing import Annotated

from typer import Argument

from svdb.cli import options as o
from svdb.messages import counted


def remove(
    names: Annotated[list[str], Argument(metavar="NAME", help="Stored call sets.")],
    db: o.Db,
    wait: o.Wait = False,
    as_json: o.Json = False,
) -> None:
    """Remove call sets from a database.

    \b
    Example:
      svdb remove calls --db my.svdb
    """
    with o.Setup(wait=wait).open(db) as database:
        records = database.remove(names)
    summary = f"Removed {', '.join(names)}: {counted(records, 'record')}."
    print(json.dumps({"removed": names, "records": records}) if as_json else summary)
