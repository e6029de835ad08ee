"""Every type against a brute force that builds the rearranged sequences."""

import random
from functools import cache
from itertools import combinations, product

import pytest
from brute import repetitive
from helpers import SEQUENCE, deletion, fasta, info_of, records_of, table, vcf
from rapidfuzz.distance import Levenshtein

import svdb

ANY_LENGTH = svdb.Selection(min_length=1)
PAIRS = """with named as (from variants join members using (variant_id))
    select a.id, b.id, k_min, min_shift from pairs join named a on a.allele_id = allele_id1 join named b
    on b.allele_id = allele_id2"""


def distinct_ns(sequence, first=0x100):
    return "".join(base if base in "ACGT" else chr(first + 2 * i) for i, base in enumerate(sequence.upper()))


@cache
def complement(base):
    return {"A": "T", "C": "G", "G": "C", "T": "A"}.get(base) or chr(ord(base) + 1)


def reverse_complement(text):
    return "".join(map(complement, reversed(text)))


def run(contigs, records, k, **matching):
    """The pairs of records, which alternate between two call sets, and each record's range of starts."""
    files = [vcf(f"{name}.vcf", *records[index::2]) for index, name in enumerate("ab")]
    with svdb.Database(reference=fasta(contigs)) as db:
        options = {"k": dict(zip("ab", k, strict=True)), "select": ANY_LENGTH, "matching": svdb.Matching(**matching)}
        quick = db.dedup(files, keep=False, reading=svdb.Reading(strict=True), **options)
        assert quick.pairs == db.dedup(files, **options).pairs
        shifts = {
            int(name): (left, right)
            for name, left, right in db.sql("select id, leftmost_start, rightmost_start from variants").rows()
        }
        return {tuple(sorted((int(a), int(b)))): (k_min, shift) for a, b, k_min, shift in db.sql(PAIRS).rows()}, shifts


def brute_pairs(variants, k, outcome):
    """Variants are pairs of points. `outcome` builds the sequence of one, or gives None if there is no such variant."""
    near = []
    for number, (x, y) in enumerate(variants):
        size, found = k[number % 2], {}
        for dx, dy in product(range(-size, size + 1), repeat=2):
            if abs(dx) + abs(dy) <= size and (result := outcome(x + dx, y + dy)) is not None:
                found.setdefault(result, []).append((abs(dx) + abs(dy), x + dx))
        near.append(found)
    pairs = {}
    for a, b in combinations(range(len(variants)), 2):
        shared = near[a].keys() & near[b].keys()
        if witnesses := [
            (c + d, abs(x - y)) for result in shared for c, x in near[a][result] for d, y in near[b][result]
        ]:
            pairs[a, b] = min(witnesses)
    return pairs


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("svtype", ["DUP", "INV", "CNV"])
def test_spans(svtype, seed):
    rng = random.Random(seed)
    arm = repetitive(rng, 45)
    mirrored = "".join({"A": "T", "C": "G", "G": "C", "T": "A"}.get(base, "N") for base in reversed(arm.upper()))
    sequence = arm + "AAAAACAAAAAAAAACAAAAA" + mirrored if svtype == "INV" else repetitive(rng, 111)
    text, size = distinct_ns(sequence), len(sequence)

    def outcome(start, stop):
        if not 0 <= start < stop <= size:
            return None
        if svtype == "INV":  # one that changes nothing is no variant
            return (
                None
                if (result := text[:start] + reverse_complement(text[start:stop]) + text[stop:]) == text
                else result
            )
        return text[:stop] + text[start:] if svtype == "DUP" else (start, stop)

    starts = rng.choices(range(44), k=24)
    spans = list(
        {(s, min(size, size - s + rng.randint(-4, 4)) if svtype == "INV" else s + rng.randint(1, 14)) for s in starts}
    )
    k = rng.choice([(0, 0), (1, 3), (4, 0)])
    pairs, shifts = run({"1": sequence}, [f"1 {s} {i} N <{svtype}> . . END={e}" for i, (s, e) in enumerate(spans)], k)
    assert pairs == brute_pairs(spans, k, outcome)
    for number, (start, stop) in enumerate(spans):
        same = [
            s
            for s in range(size)
            for e in {s + stop - start, start + stop - s}
            if outcome(s, e) == outcome(start, stop)
        ]
        assert shifts[number] == (min(same), max(same))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("signs", ["+-", "-+", "++", "--"])
def test_junctions(signs, seed):
    rng = random.Random(f"{signs} {seed}")
    shared = repetitive(rng, 40)
    turned = "".join({"A": "T", "C": "G", "G": "C", "T": "A"}.get(base, "N") for base in reversed(shared.upper()))
    contigs = {"1": "GG" + shared + "C", "2": "T" + (turned if signs[0] == signs[1] else shared) + "AA"}
    one, two = distinct_ns(contigs["1"]), distinct_ns(contigs["2"], 0x1000)

    def outcome(x, y):
        if not (0 <= x <= len(one) and 0 <= y <= len(two)):
            return None
        other = two[:y] if signs[1] == "+" else two[y:]
        other = reverse_complement(other) if signs[0] == signs[1] else other
        return one[:x] + other if signs[0] == "+" else other + one[x:]

    def record(number, x, y):
        sides = [("1", x, signs[0]), ("2", y, signs[1])]
        (chrom, here, own), (mate, there, other) = sides[:: rng.choice([1, -1])]  # either mate may be the one reported
        far = f"]{mate}:{there}]" if other == "+" else f"[{mate}:{there + 1}["
        return (
            f"{chrom} {here} {number} N N{far} . . ." if own == "+" else f"{chrom} {here + 1} {number} N {far}N . . ."
        )

    places = {
        (x, max(1, min(42, (43 - x if signs[0] == signs[1] else x - 1) + rng.randint(-3, 3))))
        for x in rng.choices(range(1, 42), k=24)
    }
    places, k = sorted(places), rng.choice([(0, 0), (1, 3), (4, 0)])
    pairs, shifts = run(contigs, [record(number, *place) for number, place in enumerate(places)], k)
    assert pairs == brute_pairs(places, k, outcome)
    for number, place in enumerate(places):
        same = [x for x in range(len(one) + 1) for y in range(len(two) + 1) if outcome(x, y) == outcome(*place)]
        assert shifts[number] == (min(same), max(same))


@pytest.mark.parametrize("seed", range(16))
def test_insertions(seed):
    rng = random.Random(seed)
    unit = "".join(rng.choices("ACGT", k=rng.choice([2, 5, 9])))
    sequence = repetitive(rng, 30) + (unit * 80)[:140] + repetitive(rng, 30)
    sequence = "".join(rng.choice("ACGTN") if rng.random() < 0.01 * (seed % 3) else base for base in sequence)
    plain = "".join(base if base in "ACGT" else "N" for base in sequence.upper())
    k, divergence = (
        ((0, 0), 0) if seed % 4 == 0 else (rng.choice([(0, 2), (3, 3), (5, 1)]), rng.choice([0, 0.1, 0.25, 0.4]))
    )
    insertions = set()
    for _ in range(16):
        at, length = rng.randrange(1, 175), rng.choice([len(unit), 2 * len(unit), 18, 20])
        bases = (
            list(plain[at : at + length].replace("N", "A")) if rng.random() < 0.85 else rng.choices("ACGT", k=length)
        )
        for _ in range(rng.choice([0, 0, 1, 2])):
            bases[rng.randrange(len(bases))] = rng.choice(["A", "C", "GT"])
        insertions.add((max(1, at + rng.choice([0, 0, 0, -2, 1, 3])), "".join(bases)))
    insertions = sorted(insertions)

    def edits(p, x, q, y):
        first, last = min(p, q), max(p, q)  # outside these, the haplotypes are the same
        return Levenshtein.distance(
            plain[first:p] + x + plain[p:last], (plain[first:q] + y + plain[q:last]).replace("N", "n")
        )

    expected = {}
    for (a, (p, x)), (b, (q, y)) in combinations(enumerate(insertions), 2):
        moves = product(range(-k[a % 2], k[a % 2] + 1), range(-k[b % 2], k[b % 2] + 1))
        allowed = round(divergence * 100) * max(len(x), len(y)) // 100
        witnesses = [
            (abs(i) + abs(j), abs(q + j - p - i))
            for i, j in moves
            if min(p + i, q + j) >= 0 and edits(p + i, x, q + j, y) <= allowed
        ]
        if witnesses:
            expected[a, b] = min(witnesses)
    records = [f"1 {at} {number} N <INS> . . SEQ={bases}" for number, (at, bases) in enumerate(insertions)]
    pairs, shifts = run({"1": sequence}, records, k, max_divergence=divergence)
    assert pairs == expected

    text = distinct_ns(sequence)
    haplotypes = [text[:at] + bases + text[at:] for at, bases in insertions]
    if seed % 4 == 0:
        assert set(pairs) == {
            (a, b) for a, b in combinations(range(len(insertions)), 2) if haplotypes[a] == haplotypes[b]
        }
    for number, haplotype in enumerate(haplotypes):
        length = len(haplotype) - len(text)
        same = [at for at in range(len(text) + 1) if haplotype[:at] + haplotype[at + length :] == text]
        assert shifts[number] == (min(same), max(same))


def clusters(cli, records, *options, contigs=None):
    cli("dedup", vcf("a.vcf", *records), "-r", fasta(contigs), "--members", "m.tsv", *options)
    found = {}
    for row in table("m.tsv"):
        found.setdefault(row["cluster_id"], []).append(row["id"])
    return sorted("".join(sorted(names)) for names in found.values())


REPEAT = {"chr1": SEQUENCE[:100] + SEQUENCE[100:137] * 60 + SEQUENCE[137:400], "chr2": SEQUENCE[400:]}


@pytest.mark.parametrize("length", [97, 400, 1100])
def test_long_insertions_meet_across_a_long_impure_repeat(length):
    rng = random.Random(length)
    repeat = "".join(rng.choice("ACGT") if rng.random() < 0.008 else base for base in SEQUENCE[:length] * 16)
    text = SEQUENCE[2000:2100] + repeat + SEQUENCE[2100:]
    places = sorted(rng.sample(range(100, 100 + 14 * length), 14))
    bases = [text[at : at + length - rng.randint(0, length // 20)] for at in places]
    expected = {
        (a, b)
        for (a, p), (b, q) in combinations(enumerate(places), 2)
        if Levenshtein.distance(bases[a] + text[p:q], text[p:q] + bases[b]) <= max(len(bases[a]), len(bases[b])) // 4
    }
    pairs, _ = run({"1": text}, [f"1 {at} {i} N N{bases[i]} . . ." for i, at in enumerate(places)], (0, 0))
    assert set(pairs) == expected and max(shift for _, shift in pairs.values()) > 8 * length


def test_errors_do_not_stop_a_slide_and_other_sequences_stay_apart(cli):
    text = REPEAT["chr1"]
    noisy = text[2000:2010] + "TT" + text[2011:2050] + text[2052:2074]
    records = [
        f"chr1 {at} {name} N N{bases} . . ."
        for at, name, bases in ((110, "a", text[110:184]), (2004, "b", noisy), (110, "c", SEQUENCE[900:974]))
    ]
    assert clusters(cli, records, contigs=REPEAT) == ["ab", "c"]
    assert clusters(cli, records, "--max-divergence", 0, contigs=REPEAT) == ["a", "b", "c"]


def test_insertions_without_a_sequence(cli):
    bare = {
        "a": (1000, "SVLEN=100"),
        "b": (1050, "SVLEN=120"),
        "c": (1010, "SVLEN=300"),
        "d": (2000, "."),
        "e": (2040, "SVLEN=999"),
        "f": (2200, "."),
    }
    records = [f"chr2 {at} {name} N <INS> . . {info}" for name, (at, info) in bare.items()]
    records += [
        f"chr1 2000 g N N{REPEAT['chr1'][2000:2074]} . . .",
        "chr1 130 h N <INS> . . SVLEN=70",
        f"chr2 990 i N N{'N' * 290} . . .",
    ]
    assert clusters(cli, records, contigs=REPEAT) == ["ab", "ci", "de", "f", "gh"]
    assert "without a sequence (7)" in cli("dedup", "a.vcf", "-r", "ref.fa").err


def test_one_deletion_in_three_spellings_anywhere_in_its_repeat(cli):
    text = REPEAT["chr1"]
    records = [
        deletion(2000, 2074, "a"),
        f"chr1 900 b {text[899:974]} {text[899]} . . .",
        "chr1 150 c N N[chr1:225[ . . .",
        "chr1 225 d N ]chr1:150]N . . .",
    ]
    records += ["chr1 151 e N ]chr1:224]N . . .", "chr1 1500 f N <DUP> . . END=1574", "chr1 150 g N N]chr1:224] . . ."]
    assert clusters(cli, records, "-k", 0, "-o", "out.vcf", contigs=REPEAT) == ["abcd", "ef", "g"]
    assert [(record[2], info_of(record)["CLUSTER_SIZE"]) for record in records_of("out.vcf")] == [
        ("g", "1"),
        ("b", "3"),
        ("f", "2"),
    ]


def test_a_duplication_and_the_insertion_of_its_copy(cli):
    records = [
        "chr1 500 a N <DUP> . . END=800",
        f"chr1 803 b N N{SEQUENCE[500:800]} . . .",
        f"chr1 500 c N N{SEQUENCE[900:1200]} . . .",
    ]
    assert clusters(cli, records, "--db", "db") == ["a", "b", "c"]
    assert "with --dup-to-ins they are similar" in cli("explain", "a", "b", "--db", "db", "--json").json["reason"]
    assert cli("explain", "a", "b", "--db", "db", "--dup-to-ins", "--json").json["similar"]
    assert clusters(cli, records, "--dup-to-ins") == ["ab", "c"]


def test_mix_single_breakends_and_unknown_mates_match_by_their_breakpoints(cli):
    records = [
        f"chr1 {at} {name} {SEQUENCE[at - 1 : at + 60]} {SEQUENCE[at - 1]}{'N' * 30} . . ."
        for name, at in (("a", 100), ("b", 120), ("c", 200))
    ]
    records += ["chr1 500 d N NAC. . . .", "chr1 550 e N NGG. . . .", "chr1 500 f N .ACN . . ."]
    records += [
        "chr1 900 g N N[chrUn:70[ . . .",
        "chr1 920 h N N[Un:100[ . . .",
        "chr1 900 i N N[chrUn:170[ . . .",
        "chr1 900 j N N[chr2:70[ . . .",
    ]
    assert clusters(cli, records) == ["ab", "c", "de", "f", "gh", "i", "j"]
