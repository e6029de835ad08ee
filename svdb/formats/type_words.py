"""The words by which files name the types of variants."""

import re
import unicodedata

_WORDS = {
    "DEL": "del, deletion, loss, cn0, copy number loss, mobile element deletion, alu deletion, line1 deletion, homdel, "
    "hetdel, hetd, homd, hetloss, homloss, deleted",
    "DUP": "dup, duplication, gain, tandem duplication, copy number gain, td, tdup, tandup, tandem dup, amp, "
    "amplification, hlamp, duplicated, triplication",
    "INS": "ins, insertion, mobile element insertion, novel sequence insertion, mei, alu, line1, sva, herv, "
    "alu insertion, line1 insertion, sva insertion",
    "INV": "inv, inversion",
    "CNV": "cnv, gain+loss, mcnv, cn1, copy number variation, copynumber",
    "BND": "bnd, tra, ctx, itx, trn, breakend, translocation, interchrom",
    "MIX": "mix, rpl, delins, substitution",
    "OTHER": "other, cpx, complex, sequence alteration, unk, unknown, complex substitution, "
    "complex structural alteration",
}
_TYPE_OF = {word: svtype for svtype, words in _WORDS.items() for word in words.split(", ")}
FAMILIES = ("alu", "line1", "sva", "herv", "other", "unknown")
"""As likely to annotate a deletion as to name a type."""
_QUALIFIERS = {
    *FAMILIES[:4],
    *("type", "svtype", "sv", "cn", "cnv", "copy", "number", "tandem", "mobile", "element", "novel", "sequence", "l1"),
    *("high", "low", "level", "big", "deep", "shallow", "focal", "single", "one", "two", "interchromosomal"),
    *("hom", "het", "homozygous", "heterozygous", "hemizygous", "intrachromosomal"),
}
_UNDIRECTED = ("cnv", "copy number variation")  # in a list, these agree with a gain, and with a loss
NORMAL = r"(?i)^(cn[ _-]?|copy[ _-]?)?(neut|neutral|normal|diploid|unchanged)$"
"""Matches the words for a segment that is no variant."""


def type_of(word: str) -> str | None:
    """The type that a word names: `loss`, `<DEL:ME:ALU>`, `TYPE:DELETION` and `CN Loss;deletion` are all DEL."""
    word = unicodedata.normalize("NFKC", word).strip().strip("<>.").lower().replace("_", " ")
    items = {item.strip(): _whole(item.strip()) or _by_parts(item) for item in re.split("[;,|/]", word)}
    directed = {svtype for item, svtype in items.items() if item not in _UNDIRECTED}
    found = directed if directed in ({"DEL"}, {"DUP"}) else set(items.values())
    return found.pop() if len(found) == 1 else None


def _whole(word: str) -> str | None:
    word = word.split(":")[0]
    if word.startswith("cn") and word[2:].isdecimal():
        return _TYPE_OF.get(word, "DUP")
    word = re.sub("^hlamp[0-9]+$", "hlamp", word)  # ichorCNA numbers them
    first, _, rest = word.partition(" ")
    subtyped = first in ("del", "dup", "ins", "inv") and rest.replace(" ", "").isalpha()
    return _TYPE_OF.get(first if subtyped else word)


def _by_parts(word: str) -> str | None:
    """Every part must be understood: a loss of heterozygosity is no deletion."""
    found = {_TYPE_OF.get(part) for part in re.split(r"[\s:=()-]+", word) if part and part not in _QUALIFIERS}
    return found.pop() if len(found) == 1 else None
