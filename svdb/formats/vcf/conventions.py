"""Who wrote a VCF decides what its keys mean. This is the one table of those conventions."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

CONVENTION_LINE = "##svdb_convention="
"""With this, the stored declarations of a call set name its convention."""
CASES_KEY = "NrCases"


@dataclass(frozen=True)
class Convention:
    """A writer is known by its `##source`, or by a key that only its header has."""

    name: str
    meaning: str
    """For the user, in a few words."""
    source: str | None = None
    own_keys: tuple[str, ...] = ()

    af_is_read_fraction: bool = False
    has_real_no_calls: bool = False
    """Its `./.` is unknown, even where SUPP_VEC has a 0."""
    count_keys: Mapping[str, str] = field(default_factory=dict, hash=False)
    has_orientations: bool = True
    has_contig_lengths: bool = True
    has_alignment_blocks: bool = False
    # No other writer means anything else by these two, so they are read in any file.
    mate_position_key: str | None = None
    mate_id_key: str | None = None


CONVENTIONS = (
    # A merging tool keeps its inputs' ##source, so these come first.
    Convention("SURVIVOR", "./. with a 0 in SUPP_VEC is a file without the call", source="(?i)SURVIVOR"),
    Convention("Jasmine", "./. with a 0 in SUPP_VEC is a file without the call", own_keys=("SUPP_VEC_EXT", "IDLIST")),
    Convention(
        "SVDB",
        "OCC of NSAMPLES people have it, and a breakend's orientation is unknown",
        source="SVDB$",
        count_keys={"carriers": "OCC", "people": "NSAMPLES", "frequency": "FRQ"},
        has_orientations=False,
    ),
    Convention(
        "loqusdb",
        "Obs of ##NrCases cases have it, and neither orientations nor contig lengths are real",
        own_keys=(CASES_KEY,),
        count_keys={"carriers": "Obs", "people": CASES_KEY, "frequency": "Frq", "hom": "Hom"},
        has_orientations=False,
        has_contig_lengths=False,
    ),
    Convention(
        "Sniffles",
        "AF is a share of reads, and ./. means no coverage",
        source="(?i)Sniffles",
        af_is_read_fraction=True,
        has_real_no_calls=True,
    ),
    Convention("cuteSV", "AF is a share of reads", source="(?i)cuteSV", af_is_read_fraction=True),
    Convention(
        "dysgu", "a mate lies at CHR2_POS", source="(?i)DYSGU", own_keys=("CHR2_POS",), mate_position_key="CHR2_POS"
    ),
    Convention("Severus", "MATE_ID names a mate", source="(?i)Severus", own_keys=("MATE_ID",), mate_id_key="MATE_ID"),
    Convention("GRIDSS", "PARID names a mate", source="(?i)GRIDSS", mate_id_key="PARID"),
    Convention(
        "SyRI",
        "syntenic blocks and alignments are no variants, and a region starts at its POS",
        source="(?i)syri",
        own_keys=("SYNAL", "StartB"),
        has_alignment_blocks=True,
    ),
)
PLAIN = Convention("", "")

MATE_ID_KEYS = ("MATEID", *(it.mate_id_key for it in CONVENTIONS if it.mate_id_key))
MATE_POSITION_KEYS = ("POS2", "END2", *(it.mate_position_key for it in CONVENTIONS if it.mate_position_key))


def convention_of(sources: Sequence[str], keys: Collection[str]) -> Convention:
    """By the values of a header's `##source` lines, and all the keys that it has.

    >>> convention_of(["Sniffles2_2.6"], ["SUPP_VEC"]).name, convention_of(["Sniffles2_2.6"], ["IDLIST"]).name
    ('Sniffles', 'Jasmine')
    """
    for it in CONVENTIONS:
        is_its_source = it.source is not None and any(re.match(it.source, source) for source in sources)
        if is_its_source or any(key in keys for key in it.own_keys):
            return it
    return PLAIN


def stored_convention(declarations: str) -> Convention:
    """That of a call set."""
    name = declarations.rpartition(CONVENTION_LINE)[2] if CONVENTION_LINE in declarations else ""
    return next((it for it in CONVENTIONS if it.name == name), PLAIN)
