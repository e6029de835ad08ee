"""The pages that a public server has too: the start, a search with its locus, a variant, and the overview."""

import json
from typing import Any

import polars as pl
from flask import Blueprint, g, redirect, request, url_for
from werkzeug import Response
from werkzeug.exceptions import Gone, NotFound

from svdb import Found, InputError, Snapshot, UsageError, Variant
from svdb.web import lists
from svdb.web.locus import Locus
from svdb.web.pages.curation import waiting_decisions
from svdb.web.views import View, page, rows_as_json
from svdb.wording import as_json

blueprint = Blueprint("variants", __name__)

MOST_AS_JSON = 5_000  # variants, each with all its members
_ALLELES_ON_A_PAGE = 8
_NOT_PUBLIC = ("cluster_id", "variant_id", "records", "support", "chained", "verdict", "relation")


@page(blueprint, "/")
def home(snapshot: Snapshot) -> View:
    """A search box, with examples from this database."""

    def content() -> dict[str, Any]:
        variants = snapshot.find().variants
        example = variants.top_k(1, by=["records", "frequency"]).to_dicts()
        return {
            "count": variants.height,
            "example": example[0] if example else None,
            "info": None if snapshot.is_public else snapshot.info(),
        }

    return _about_all(snapshot, "home.html", content)


@page(blueprint, "/overview")
def overview(snapshot: Snapshot) -> View:
    """The opening of the report."""
    return _about_all(snapshot, "overview.html", lambda: {"html": snapshot.overview()})


@page(blueprint, "/search")
def search(snapshot: Snapshot) -> View | Response:
    """What `show` finds. A gene or a region is drawn too."""
    what = request.args.get("q", "").strip()
    found = snapshot.find(what, source=request.args.get("source") or None)
    if found.accession and g.form is None:
        return redirect(url_for("variants.variant", accession=found.accession))
    if found.person and found.variants.is_empty() and not found.regions:
        return redirect(url_for("private.person", name=what, form=g.form))
    rows = lists.ordered(lists.filtered(found.variants))

    def content() -> dict[str, Any]:
        return list_content(snapshot, found, rows) | {"locus": _locus(snapshot, found, rows)}

    is_whole = bool(what) and not lists.has_filters()
    return View(
        "search.html",
        content,
        json=lambda: shown_as_json(snapshot, what, rows, is_whole=is_whole),
        rows=lambda: as_download(snapshot, rows),
    )


@page(blueprint, "/variant/<accession>")
def variant(snapshot: Snapshot, accession: str) -> View | Response:
    """An accession that was merged leads to today's."""
    found = _by_accession(snapshot, accession)
    if g.form is not None:
        rows = found.variants
        if snapshot.is_public:
            return variant_view(snapshot, rows["accession"][0])
        return View("", dict, lambda: as_json(snapshot.show(accession)), lambda: _members(snapshot, rows))
    if found.variants.is_empty():
        raise Gone(" ".join(found.notes))
    if (current := found.variants["accession"][0]) != accession:
        was = None if found.accession == current else found.accession
        return redirect(url_for("variants.variant", accession=current, was=was))

    notes: tuple[str, ...] = ()
    if was := request.args.get("was"):
        notes = _by_accession(snapshot, was).notes
    return variant_view(snapshot, accession, notes)


def variant_view(snapshot: Snapshot, name: str | int, notes: tuple[str, ...] = ()) -> View:
    """Of a cluster by today's accession, or of a record in no cluster by its number."""
    first = max(int(lists.number("alleles") or 1), 1) - 1
    explained = slice(first, first + _ALLELES_ON_A_PAGE)
    it = snapshot.variant(name, explained=explained)
    own_row = pl.DataFrame([it.row])

    def content() -> dict[str, Any]:
        names = {it.row["name"], *(record["name"] for allele in it.alleles for record in allele["records"])}
        return {"it": it, "notes": notes, "explained": explained, "waiting": waiting_decisions(snapshot, names)}

    if snapshot.is_public:
        return View("variant.html", content, lambda: _public_json(it), lambda: pl.DataFrame(it.frequencies))
    return View(
        "variant.html", content, lambda: as_json(snapshot.show(only=own_row)), lambda: _members(snapshot, own_row)
    )


def list_content(snapshot: Snapshot, found: Found, rows: pl.DataFrame) -> dict[str, Any]:
    """What list.html needs. `rows` are those of `found` that pass the filters."""
    return {
        "found": found,
        "list": lists.paged(rows),
        "sources": snapshot.sources(),
        "is_filtered": lists.has_filters(),
    }


def shown_as_json(snapshot: Snapshot, what: str, rows: pl.DataFrame, *, is_whole: bool = False) -> str:
    """As `show --json`, for all pages of a list. Unless it `is_whole`, it has only the variants of `rows`."""
    if snapshot.is_public:
        return rows_as_json("variants", as_download(snapshot, rows))
    if rows.height > MOST_AS_JSON:
        raise UsageError(
            f"These are {rows.height:,} variants, and .json has the members of at most {MOST_AS_JSON:,}. "
            "Narrow the search, or take .tsv, which has no limit."
        )
    return as_json(snapshot.show(what, only=None if is_whole else rows))


def as_download(snapshot: Snapshot, rows: pl.DataFrame) -> pl.DataFrame:
    """Without the columns that mean nothing here."""
    return rows.drop(_NOT_PUBLIC if snapshot.is_public else ["is_hidden"])


def _about_all(snapshot: Snapshot, template: str, content: Any) -> View:
    """A page about the whole database. Its data is that of `info`."""
    if snapshot.is_public:
        counts = snapshot.find().variants.group_by("svtype").len("variants").sort("svtype")
        return View(template, content, lambda: rows_as_json("types", counts), lambda: counts)
    columns = ["name", "format", "k", "records", "skipped", "rejected", "evidence"]
    return View(
        template,
        content,
        json=lambda: as_json(snapshot.info()),
        rows=lambda: pl.DataFrame(
            [[getattr(it, name) for name in columns] for it in snapshot.info().callsets], columns, orient="row"
        ),
    )


def _by_accession(snapshot: Snapshot, accession: str) -> Found:
    try:
        found = snapshot.find(accession)
    except InputError:
        found = None
    if found is None or found.accession is None:
        where = "this release. It may be mistyped, or have been retired" if snapshot.is_public else "this database"
        raise NotFound(f"{accession} is no accession of {where}. An accession looks like SVDB000000012.")
    return found


def _locus(snapshot: Snapshot, found: Found, rows: pl.DataFrame) -> Locus | None:
    if len(found.regions) != 1:
        return None
    locus = Locus(*found.regions[0])
    locus.add_variants(rows)
    if not snapshot.is_public:
        locus.add_genes(snapshot.genes(*found.regions[0]))
    return locus


def _members(snapshot: Snapshot, rows: pl.DataFrame) -> pl.DataFrame:
    shown = snapshot.show(only=rows)
    records = [*(member for cluster in shown.clusters for member in cluster.members), *shown.unclustered]
    return pl.DataFrame(
        [{key: value for key, value in it.items() if key != "decisions"} for it in records], infer_schema_length=None
    )


def _public_json(it: Variant) -> str:
    def public(row: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in row.items() if name not in _NOT_PUBLIC}

    return json.dumps(
        public(it.row) | {"frequencies": it.frequencies, "near_misses": list(map(public, it.near_misses))}
    )
