"""The model by its definition, slowly: neighbourhoods are listed, and remaining strings are compared."""

from collections import defaultdict
from itertools import combinations


class Brute:
    def __init__(self, sequence):
        # A base other than A, C, G or T equals nothing, so each gets a character of its own.
        self.text = "".join(b if b in "ACGT" else chr(0x100 + i) for i, b in enumerate(sequence.upper()))
        self._classes = {}

    def remaining(self, start, stop):
        """A number that two deletions share exactly when they leave the same string."""
        return self._classes.setdefault(self.text[:start] + self.text[stop:], len(self._classes))

    def neighbourhood(self, start, stop, k):
        found = defaultdict(list)
        for s in range(max(0, start - k), start + k + 1):
            left = k - abs(s - start)
            for e in range(max(s + 1, stop - left), min(len(self.text), stop + left) + 1):
                found[self.remaining(s, e)].append((abs(s - start) + abs(e - stop), s))
        return found

    def shifts(self, start, stop):
        length, same = stop - start, self.remaining(start, stop)
        starts = [s for s in range(len(self.text) - length + 1) if self.remaining(s, s + length) == same]
        return min(starts), max(starts)

    def pairs(self, alleles):
        """{(first, second): (k_min, min_shift)} for alleles given as {(start, stop): k}."""
        near = {span: self.neighbourhood(*span, k) for span, k in alleles.items()}
        found = {}
        for a, b in combinations(sorted(alleles), 2):
            witnesses = [
                (cost_a + cost_b, abs(start_a - start_b))
                for result in near[a].keys() & near[b].keys()
                for cost_a, start_a in near[a][result]
                for cost_b, start_b in near[b][result]
            ]
            if witnesses:
                found[a, b] = min(witnesses)
        return found


def repetitive(rng, size):
    """A sequence of tandem repeats, some impure, with unique stretches, Ns and lower case."""
    text = ""
    while len(text) < size:
        kind = rng.random()
        if kind < 0.6:
            unit = "".join(rng.choices("ACGT", k=rng.choice([1, 2, 3, 4, 5, 7, 12])))
            piece = list((unit * size)[: rng.randint(4, size // 2 + 4)])
            if rng.random() < 0.4:
                piece[rng.randrange(len(piece))] = rng.choice("ACGTNR")
            piece = "".join(piece)
        elif kind < 0.9:
            piece = "".join(rng.choices("ACGT", k=rng.randint(1, 12)))
        else:
            piece = "N" * rng.randint(1, 20)
        cut = rng.randint(0, len(piece))
        text += piece[:cut].lower() + piece[cut:] if rng.random() < 0.3 else piece
    return text[:size]


def random_spans(rng, size, count, longest=30):
    """Deletions inside a contig, many of them at its ends."""
    spans = []
    for _ in range(count):
        length = rng.randint(1, min(longest, size))
        start = rng.choice([0, size - length, *(rng.randint(0, size - length) for _ in range(8))])
        spans.append((start, start + length))
    return spans
