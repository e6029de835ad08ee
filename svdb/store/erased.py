"""The names that were erased, as salted digests. So svdb knows such a name when it meets it, and cannot tell it."""

import hashlib
import json
import re
import secrets
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

_WORD = re.compile(r"[^\W_]+")
_STAND_IN = "erased-"
_STAND_IN_DIGITS = 8
_ORDINARY = re.compile(r"(?i)[\W\d_]*|[a-z]{1,3}|[acgtn]+|chr\w+|pass|svtype|svlen")
_NO_NAMES = ("criterion", "linkage", "genotype", "types", "covers_types", "keep_format", "checksums", "assume_type")
"""The settings in a run's log whose values are svdb's own words."""


def is_ordinary(name: str) -> bool:
    """Whether a name is also a number or a word of VCF, so that it means nobody when it stands in a longer text.

    >>> [is_ordinary(name) for name in ("17", "A", "DEL", "P1", "Smith")]
    [True, True, True, False, False]
    """
    return _ORDINARY.fullmatch(name) is not None


@dataclass(frozen=True)
class Erased:
    """Where an erased name must leave something behind, as in the name of a family's file, a *stand-in* replaces it."""

    salt: str = ""
    digests: frozenset[str] = field(default_factory=frozenset)
    spared: frozenset[str] = field(default_factory=frozenset)  # of others' names that hold one: K1-mother, after K1
    most_words: int = 0  # in any of those names

    def __bool__(self) -> bool:
        return bool(self.digests)

    @classmethod
    def from_json(cls, text: str | None) -> "Erased":
        """As the catalog keeps them."""
        if text is None:
            return cls()
        salt, digests, spared, most_words = json.loads(text)
        return cls(salt, frozenset(digests), frozenset(spared), most_words)

    def as_json(self) -> str | None:
        """For the catalog."""
        return json.dumps([self.salt, sorted(self.digests), sorted(self.spared), self.most_words]) if self else None

    def adding(self, names: Collection[str], others: Iterable[str] = ()) -> "Erased":
        """With some more names. `others` are the names that stay in use."""
        salted = replace(self, salt=self.salt or secrets.token_hex(16))
        more = replace(
            salted,
            digests=self.digests | set(map(salted._digest, names)),
            most_words=max(self.most_words, *map(_count_words, names), 1),
        )
        unsparing = replace(more, spared=frozenset())
        spared = [name for name in others if not more.has(name) and unsparing.hidden(name) != name]
        return replace(
            more,
            spared=(self.spared | set(map(more._digest, spared))) - more.digests,
            most_words=max([more.most_words, *map(_count_words, spared)]),
        )

    def has(self, name: str) -> bool:
        """Whether a name is an erased one, or the stand-in for one."""
        if not self:
            return False
        if name.startswith(_STAND_IN) and len(name) == len(_STAND_IN) + _STAND_IN_DIGITS:
            return any(digest.startswith(name.removeprefix(_STAND_IN)) for digest in self.digests)
        return self._digest(name) in self.digests

    def is_in(self, name: str) -> bool:
        """Whether a call set is named after an erased person, or was."""
        stand_ins = re.findall(f"{_STAND_IN}[0-9a-f]{{{_STAND_IN_DIGITS}}}", self.hidden_name(name))
        return any(map(self.has, stand_ins))

    def replaced(self, name: str) -> str:
        """The stand-in for an erased name. Any other name stays."""
        digest = self._digest(name)
        return _STAND_IN + digest[:_STAND_IN_DIGITS] if digest in self.digests else name

    def hidden_name(self, name: str) -> str:
        """For a name that may be a person's, or may hold one."""
        return self.hidden(self.replaced(name)) if self else name

    def hidden(self, text: str) -> str:
        """A text with stand-ins for the erased names that are whole words of it.

        >>> erased = Erased(salt="fixed").adding(["K1"], others=["K1-mother", "K2"])
        >>> erased.hidden("trio_K1.vcf has K1-mother and K10")
        'trio_erased-2813b923.vcf has K1-mother and K10'
        """
        if not self:
            return text
        words = [word.span() for word in _WORD.finditer(text)]
        pieces, done = [], 0
        for number, (start, _) in enumerate(words):
            if start < done:
                continue
            for _, stop in reversed(words[number : number + self.most_words]):
                name = text[start:stop]
                digest = self._digest(name)
                if digest in self.spared or (digest in self.digests and not is_ordinary(name)):
                    pieces += [text[done:start], self.replaced(name)]
                    done = stop
                    break
        return "".join([*pieces, text[done:]])

    def hidden_log(self, logged: str) -> str:
        """The parameters or the counts of a run, as JSON, without the erased names."""
        if not self:
            return logged
        values = json.loads(logged)
        return json.dumps({key: it if key in _NO_NAMES else self._hidden_value(it) for key, it in values.items()})

    def _hidden_value(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {self.hidden_name(key): self._hidden_value(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(self._hidden_value, value))
        return self.hidden_name(value) if isinstance(value, str) else value

    def _digest(self, name: str) -> str:
        return hashlib.blake2b(name.encode(errors="replace"), digest_size=16, key=self.salt.encode()).hexdigest()


def _count_words(name: str) -> int:
    return len(_WORD.findall(name))
