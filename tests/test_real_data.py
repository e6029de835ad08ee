"""Public call sets, which SVDB_TEST_DATA points at."""

import gzip
from contextlib import suppress

import pysam
import pysam.bcftools
import pytest
from helpers import records_of

import svdb

pytestmark = pytest.mark.slow

EIGHT = {
    "NA12878.manta.vcf.gz": 100,
    "NA12878.delly.survivor.vcf.gz": 200,
    "NA12878.svclassify_deletions.bed": 61,
    "NA12878.truth_set0.vcf": 123,
    "NA12878_DGV-2016_LR-assembly.vcf.gz": 199,
    "NA19240.nstd152.DGV.GRCh37.sv.min30.vcf.gz": 359,
    "human_deletions_GS_correct.vcf": 296,
    "svtools.training.17samples.vcf.gz": 44,
}
DELETIONS = svdb.Selection(types=["DEL"])


@pytest.fixture(scope="module")
def chr20(data):
    with svdb.Database(reference=data / "reference/GRCh37_chr20.fa.gz") as db:
        db.ingest([data / "grch37_calls" / name for name in EIGHT])
        yield db


def test_deletions_of_each_call_set(chr20):
    query = """select parse_filename(path), count(*) from variants join callsets on callset = name
        where svtype = 'DEL' group by all"""
    assert dict(chr20.sql(query).rows()) == EIGHT


@pytest.mark.parametrize(
    ("k", "expected"), [(0, (1382, 1311, 31, 1281, 0, 89)), (25, (1382, 1311, 688, 976, 7735, 4406))]
)
def test_eight_call_sets(chr20, k, expected):
    result = chr20.dedup(k=k, select=DELETIONS, output="unique.vcf.gz")
    sums = chr20.sql("select sum(k_min)::int, sum(min_shift)::int from pairs").row(0)
    assert (result.records, result.alleles, result.pairs, result.clusters, *sums) == expected
    assert len(records_of("unique.vcf.gz")) == result.clusters


def test_pairs_that_overlap_misses(chr20):
    chr20.dedup(select=DELETIONS)
    missed = "(least(stop1, stop2) - start2) / greatest(stop1 - start1, stop2 - start2) < 0.7"
    assert chr20.sql(f"select count(*) from pairs where {missed}").item() == 39


def test_shifts_equal_mantas_homology(chr20):
    query = """select count(*), countif(rightmost_start - leftmost_start = fields['HOMLEN']::int)::int from variants
        where callset = 'NA12878.manta' and svtype = 'DEL' and fields['HOMLEN'] is not null"""
    assert chr20.sql(query).row(0) == (69, 68)


def test_leftmost_starts_equal_vt_normalize(data):
    with svdb.Database(reference=data / "reference/GRCh37_chr20.fa.gz") as db:
        db.ingest(data / "grch37_calls/vt_normalize_01_IN.vcf.gz", select=svdb.Selection(min_length=1))
        found = db.sql("select leftmost_start, length from variants where svtype = 'DEL'").rows()
    with gzip.open(data / "grch37_calls/vt_normalize_01_OUT.vcf.gz", "rt") as file:
        rows = [line.split("\t") for line in file if not line.startswith("#")]
    expected = [(int(row[1]), len(row[3]) - len(row[4])) for row in rows if len(row[3]) > len(row[4])]
    assert len(found) == 105 and sorted(found) == sorted(expected)


def test_the_dgv_table_ingests_whole(data):
    with svdb.Database(no_reference=True) as db:
        result = db.ingest(data / "dgv/GRCh37_variants_2016-05-15.first2000.16col.txt")
        assert (result.records, result.skipped, result.rejected) == (2000, 0, 0)
        assert db.info().types == {"DEL": 1130, "DUP": 560, "INS": 244, "CNV": 52, "INV": 10, "OTHER": 4}
        carriers = """select start, stop, study, count(*) from variants join carriers using (variant_id)
            where id = 'dgv1n82' group by all"""
        assert db.sql(carriers).row(0) == (10000, 22118, "Sudmant_et_al_2013", 10)


def entries(path):
    """How many records a file has, with one for each ALT, counted without svdb's readers."""
    if path.suffix == ".bcf":
        with pysam.VariantFile(path) as file:
            return sum(len(record.alts) for record in file)
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", errors="replace") as file:
        lines = [
            line
            for line in file
            if line.strip()
            and not line.startswith(
                ("#", "Chr\t", "variantacc", "VariationID", "chromosome\t", "ID\t", "track ", "population_")
            )
        ]
    return sum(line.split("\t")[4].count(",") + 1 for line in lines) if ".vcf" in path.name else len(lines)


@pytest.mark.parametrize(
    "folder",
    [
        "caller_formats",
        "databases",
        "dgv",
        "grch37_calls",
        "grch38_calls",
        "mouse_AJ_chr19",
        "populations",
        "hts-specs",
        "hts-specs/4.3/passed",
    ],
)
def test_every_call_set_adds_up_and_round_trips(data, folder):
    shape = """select id, chrom, start, stop, svtype, length, seq, mate_chrom, mate_start, orientation, sample
        from variants left join carriers using (variant_id) order by all"""
    paths = [
        path
        for path in sorted((data / folder).iterdir())
        if path.is_file() and not path.name.endswith(("panel", "LICENSE"))
    ]
    assert paths
    for path in paths:
        with svdb.Database(no_reference=True) as db, svdb.Database(no_reference=True) as again:
            result = db.ingest(path)
            assert result.records + result.skipped + result.rejected == entries(path), path.name
            # These have records with END equal to POS, or with no length at all.
            assert result.rejected == {"ref_panel_1kg.raw_calls.chr22_chrY.vcf.gz": 4, "passed_body_alt.vcf": 7}.get(
                path.name, 0
            )
            db.export("out.vcf.gz")
            assert len(records_of("out.vcf.gz")) == result.records
            again.ingest("out.vcf.gz")
            assert again.sql(shape).equals(db.sql(shape)), path.name


def test_no_failed_conformance_file_gives_a_variant(data):
    paths = sorted((data / "hts-specs/4.3/failed").iterdir())
    assert len(paths) > 10
    for path in paths:
        with svdb.Database(no_reference=True) as db, suppress(svdb.InputError):
            assert db.ingest(path).records == 0


def test_bedpe_and_bed_of_one_truth_set_agree(data):
    files = [data / f"grch37_calls/NA12878.svclassify_deletions.{extension}" for extension in ("bed", "bedpe")]
    with svdb.Database(no_reference=True) as db:
        result = db.dedup(files, k=0)
    assert (result.records, result.alleles) == (2 * 2676, 2673)  # the set repeats three deletions


@pytest.mark.parametrize(
    ("truth", "matching", "expected"),
    [
        ("NA12878_DGV-2016_LR-assembly", svdb.Matching(), 55),
        ("NA12878.svclassify_deletions", svdb.Matching(), 46),
        ("NA12878_DGV-2016_LR-assembly", svdb.Matching(criterion="overlap"), 67),
        ("NA12878.svclassify_deletions", svdb.Matching(criterion="overlap"), 48),
        ("NA12878_DGV-2016_LR-assembly", svdb.Matching(relative_k=0.3), 67),
    ],
)
def test_mantas_true_positives(chr20, truth, matching, expected):
    assert chr20.compare(truth, "NA12878.manta", select=DELETIONS, matching=matching).results[0].tp == expected


def test_enrichment_in_the_dgv_table(data):
    panel = data / "populations/integrated_call_samples_v3.20130502.ALL.panel"
    studies = {"study": "1000_Genomes_Consortium_Phase_1", "matching_study": "Levy_et_al_2007"}
    with svdb.Database(no_reference=True) as db:
        result = db.enrich(data / "dgv/GRCh37_variants_2016-05-15.first2000.16col.txt", panel=panel, **studies)
        carried = """select count(distinct variant_id) from variants join carriers using (variant_id)
            join panel using (sample)
            where study = ? and population = 'CEU'"""
        ((a, b), (c, d)) = next(test.table for test in result.results if test.population == "CEU")
        assert (
            (a + b + c + d, a + c) == (91, db.sql(carried, [studies["study"]]).item()) and a and result.missing_samples
        )


def test_the_cohort_by_population(data):
    cohort = data / "populations/ref_panel_1kg.cleaned.gatk.chr22_chrY.vcf.gz"
    with svdb.Database(no_reference=True) as db:
        result = db.enrich(
            cohort, panel=data / "populations/integrated_call_samples_v3.20130502.ALL.panel", panel_column="super_pop"
        )
        assert (result.samples, result.missing_samples) == (156, ()) and result.enriched_clusters
        total = "select count(distinct (cluster_id, sample)) from members join carriers using (variant_id)"
        assert db.sql("select sum(carriers)::int from cluster_populations").item() == db.sql(total).item()
        assert db.annotate(cohort, "out.vcf").matched == len(records_of("out.vcf")) == 1286


def left_aligned(path, reference):
    with svdb.Database(reference=reference) as db:
        db.ingest(path, select=svdb.Selection(min_length=1))
        db.export("left.vcf", normalize="left")
    return sorted((record[1], *record[3:5]) for record in records_of("left.vcf"))


def indels(lines):
    rows = [line.split("\t") for line in lines if line[0] != "#"]
    return sorted((row[1], row[3].upper(), row[4].upper()) for row in rows if len(row[3]) != len(row[4]))


def test_left_alignment_equals_vt_normalize(data):
    ours = left_aligned(data / "grch37_calls/vt_normalize_01_IN.vcf.gz", data / "reference/GRCh37_chr20.fa.gz")
    with gzip.open(data / "grch37_calls/vt_normalize_01_OUT.vcf.gz", "rt") as file:
        assert ours == indels(file) and len(ours) == 194


def test_left_alignment_equals_bcftools_norm(data):
    calls, reference = data / "grch38_calls/truvari_multi.vcf.gz", data / "reference/GRCh38_chr20_1-1000000.fa"
    theirs = indels(pysam.bcftools.norm("-m-", "-f", str(reference), str(calls)).splitlines())
    assert left_aligned(calls, reference) == theirs and len(theirs) > 500


def test_gridss_breakends_match_mantas_deletions(chr20, data):
    with svdb.Database(reference=chr20.info().reference) as db:
        calls = [data / "grch37_calls" / name for name in ("NA12878.manta.vcf.gz", "NA12878.gridss.survivor.vcf.gz")]
        found = [
            db.compare(*calls, matching=svdb.Matching(criterion=name)).results[0] for name in ("similarity", "overlap")
        ]
    assert [next(row.tp for row in result.by_type if row.svtype == "DEL") for result in found] == [44, 46]


@pytest.mark.parametrize(("first", "second", "expected"), [(1, 2, 13), (1, 3, 17), (2, 3, 14)])
def test_long_read_call_sets_give_as_many_matches_as_truvari(data, first, second, expected):
    with svdb.Database(reference=data / "reference/GRCh38_chr20_1-1000000.fa") as db:
        calls = [data / f"grch38_calls/truvari_input{number}.vcf.gz" for number in (first, second)]
        assert db.compare(*calls).results[0].tp == expected


def test_real_tables_get_their_types(data):
    files = ["caller_formats/cnvkit.call.cns", "databases/exac_cnv.bed", "databases/mills2012.bedpe.gz"]
    with svdb.Database(no_reference=True) as db:
        assert db.ingest([data / name for name in files], select=svdb.Selection(min_length=1)).skipped == 207
        assert db.sql(
            "select svtype, count(*) from variants group by callset, svtype order by callset, svtype"
        ).rows() == [
            *[("DEL", 32), ("DUP", 74)],
            *[("DEL", 10), ("DUP", 10)],
            ("DEL", 3376),
        ]
