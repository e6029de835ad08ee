"""What the last clustering changed."""

import json
from collections.abc import Mapping
from typing import Any

from svdb.messages import listed
from svdb.report.panels import Panel

_ACCESSIONS = {
    "kept": "kept their accession",
    "created": "new",
    "merged": "merged into another",
    "split": "splits",
    "retired": "retired",
    "restored": "restored",
}
_CALLSETS = {"added": "added", "changed": "changed", "removed": "removed", "failed": "that could not be read"}


def changes(run: Mapping[str, Any]) -> Panel:
    """From a row of the table runs. Only a job notes which call sets came and went."""
    counts = json.loads(run["counts"])
    accessions = counts.get("accessions") or {}
    text = [
        f"The clusters after run {run['run_id']} (svdb {run['command']}, {run['time']:%Y-%m-%d at %H:%M} UTC), "
        "against those before it. An accession is a cluster's lasting name, and svdb diff lists them."
        if accessions
        else "This run issued no accessions, so there is nothing to compare it with."
    ]
    for key, words in _CALLSETS.items():
        if names := counts.get(key):
            text.append(f"Call sets {words} ({len(names):,}): {listed(names)}.")
    figures = {words: accessions[key] for key, words in _ACCESSIONS.items() if key in accessions}
    return Panel("Changes since the last run", text, figures=figures)
