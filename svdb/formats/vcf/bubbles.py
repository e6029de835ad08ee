"""What an allele is whose REF and ALT differ at both ends, as the alleles of a pangenome's bubbles do.

Such a file has no SVTYPE, and each ALT is a whole haplotype: the event, and all the SNPs around it.
"""

from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

_LONGEST = 200_000  # bases of the shorter allele, beyond which it is not examined
_COMPLEMENT = str.maketrans("ACGT", "TGCA")


class Event(NamedTuple):
    """The one large change in an allele. With no bases `removed` or `added`, there is none."""

    offset: int
    removed: int
    added: int
    is_inversion: bool = False


def event_in(ref: str, alt: str) -> Event | None:
    """None if no one deletion, insertion or inversion explains the allele, with a small variant in ten bases.

    The alleles are without the bases that they share at their ends. Here is a SNP, and then a deletion of 6 bases:

    >>> event_in("ACGTACGTACGGGGGG", "TCGTACGTAC")
    Event(offset=10, removed=6, added=0, is_inversion=False)
    >>> event_in("ACGTACGTACGTA", "TCGTACGTACGTC")
    Event(offset=0, removed=0, added=0, is_inversion=False)
    >>> event_in("AAAAAAACCC", "GGGTTTTTTT").is_inversion, event_in("AAAAAAACCC", "GTGTGT")
    (True, None)
    """
    shorter, longer = sorted([ref, alt], key=len)
    if not 1 < len(shorter) <= _LONGEST:
        return None
    few = len(shorter) // 10 + (len(shorter) >= 5) + (len(shorter) == len(longer) >= 10)
    if Levenshtein.distance(ref, alt, score_cutoff=few) <= few and len(longer) - len(shorter) < 20:
        return Event(0, 0, 0) if len(shorter) >= 10 else None
    if len(shorter) >= 10 and Levenshtein.distance(ref, alt[::-1].translate(_COMPLEMENT), score_cutoff=few) <= few:
        return Event(0, len(ref), len(alt), is_inversion=True)
    change = len(longer) - len(shorter)
    edits, offset = min((_edits_beside_gap(shorter, longer, at, few), at) for at in _likely_gaps(shorter, longer))
    if edits > few or not change:
        return None
    return Event(offset, change, 0) if len(ref) > len(alt) else Event(offset, 0, change)


def _likely_gaps(shorter: str, longer: str) -> set[int]:
    """Where the fewest bases would differ; and where the words of each flank end, which a small indel does not move."""
    own, other = (np.frombuffer(text.encode(), np.uint8) for text in (shorter, longer))
    before = np.append(0, np.cumsum(own != other[: len(own)]))
    after = np.append(np.cumsum((own != other[-len(own) :])[::-1])[::-1], 0)
    gaps = {int((before + after).argmin())}

    word, drift, change = 12, 20, len(longer) - len(shorter)
    places = range(0, len(shorter) - word + 1, max(1, len(shorter) // 500))

    def is_in_longer(at: int, moved: int) -> bool:
        return shorter[at : at + word] in longer[max(0, at + moved - drift) : at + moved + word + drift]

    gaps.add(next((at + word for at in reversed(places) if is_in_longer(at, 0)), 0))
    gaps.add(next((at for at in places if is_in_longer(at, change)), len(shorter)))
    return gaps


def _edits_beside_gap(shorter: str, longer: str, at: int, most: int) -> int:
    without_gap = longer[:at] + longer[at + len(longer) - len(shorter) :]
    return Levenshtein.distance(shorter, without_gap, score_cutoff=most)
