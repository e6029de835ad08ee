"""A plain model of a database of people's calls, in sets and dictionaries. It shares no code with svdb.

The variants are a few *sites*, too far apart for any criterion to confuse. A call is a site, a few bases off.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

SPACING = 4000


class Site(NamedTuple):
    chrom: str
    start: int
    length: int
    svtype: str


SITES = [
    Site(chrom, SPACING * (number + 1), length, svtype)
    for chrom in ("chr3", "chr4")
    for number, (length, svtype) in enumerate(
        [(60, "DEL"), (200, "DUP"), (700, "DEL"), (200, "INV"), (700, "DUP"), (200, "DEL")]
    )
]
REGIONS = {
    "chr3": lambda site: site.chrom == "chr3",
    "chr4:1-14,000": lambda site: site.chrom == "chr4" and site.start < 14_000,
}


def site_at(chrom, start):
    (site,) = (it for it in SITES if it.chrom == chrom and abs(it.start - start) < SPACING / 2)
    return site


class Call(NamedTuple):
    id: str
    site: Site
    start: int
    genotype: str

    def as_vcf(self):
        chrom, _, length, svtype = self.site
        return f"{chrom} {self.start} {self.id} N <{svtype}> . PASS END={self.start + length} GT {self.genotype}"


def sequence_a_person(rng):
    """Calls with serial numbers for IDs, so that an ID means another site each time."""
    sites = sorted(rng.sample(SITES, rng.randint(5, 10)))
    return tuple(
        Call(f"v{number}", site, site.start + rng.randint(0, 4), rng.choice(["0/1", "0/1", "1/1", "0/0", "./."]))
        for number, site in enumerate(sites)
    )


@dataclass(frozen=True)
class Choice:
    """A selection of records."""

    min_length: int | None = None
    max_length: int | None = None
    svtype: str | None = None
    region: str | None = None

    @classmethod
    def random(cls, rng):
        values = 100, 500, rng.choice(["DEL", "DUP"]), rng.choice(list(REGIONS))
        return cls(*(value if rng.random() < 0.2 else None for value in values))

    def admits(self, site):
        return (
            (self.min_length or 0) <= site.length <= (self.max_length or site.length)
            and self.svtype in (None, site.svtype)
            and (self.region is None or REGIONS[self.region](site))
        )

    def given(self):
        return {name: value for name, value in vars(self).items() if value is not None}

    def options(self):
        flags = {"min_length": "--min-length", "max_length": "--max-length", "svtype": "--type", "region": "--regions"}
        return [word for name, value in self.given().items() for word in (flags[name], value)]

    def job_keys(self):
        keys = {"svtype": "types", "region": "regions"}
        return "".join(f"{keys.get(name, name)} = {value!r}\n" for name, value in self.given().items())

    def bounds(self):
        return Choice(self.min_length, self.max_length)

    def shared_with(self, other):
        """The tests that both make. As each bound has one value here, that keeps all that either keeps."""
        return Choice(**dict(self.given().items() & other.given().items()))


class CallSet(NamedTuple):
    """One person's file, as it was when it was read."""

    file: tuple[Call, ...]
    choice: Choice

    @property
    def calls(self):
        return [call for call in self.file if self.choice.admits(call.site)]


class Count(NamedTuple):
    """Among those who looked for a site. The `people` are those with a called genotype."""

    carriers: int
    people: int
    unknown: int

    @property
    def is_known(self):
        return self.carriers > 0 or (self.people > 0 and self.unknown == 0)


class PlainDatabase:
    """The methods that may be refused return whether they were done."""

    def __init__(self):
        self.callsets = {}

    def ingest(self, name, file, choice, flag=None):
        old = self.callsets.get(name)
        if old is not None and flag is None:
            return old == CallSet(file, choice)
        if old is not None and flag == "--replace":
            choice = replace(old.choice, **choice.given())
        self.callsets[name] = CallSet(file, choice)
        return True

    def analyse(self, name, file, choice):
        """A file that is an input of dedup or merge."""
        old = self.callsets.get(name)
        if old is not None and old.file != file:
            return False
        self.callsets[name] = CallSet(file, choice.bounds() if old is None else choice.shared_with(old.choice))
        return True

    def records(self):
        return sorted((name, call.id, call.start) for name, it in self.callsets.items() for call in it.calls)

    def sites(self, names, choice):
        return {call.site for name in names for call in self.callsets[name].calls if choice.admits(call.site)}

    def count(self, site, names, choice):
        genotypes = [
            next((call.genotype for call in self.callsets[name].file if call.site == site), "0/0")
            for name in names
            if choice.admits(site) and self.callsets[name].choice.admits(site)
        ]
        unknown = genotypes.count("./.")
        return Count(sum("1" in genotype for genotype in genotypes), len(genotypes) - unknown, unknown)
