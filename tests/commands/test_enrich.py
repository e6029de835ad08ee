from pathlib import Path

import numpy as np
import pytest
from helpers import bed, deletion, table, vcf, write
from scipy import stats

import svdb
from svdb.formats.sheets.lists import read_panel

HEADER = ("variantaccession", "chr", "start", "end", "variantsubtype", "reference", "samples")


def studies(cells):
    """Study A has variants by the four cells of the table, and B has those that match."""
    rows = []
    for cell, count in enumerate(cells):
        for _ in range(count):
            start = 1000 * (len(rows) + 1)
            rows.append(("a", 1, start, start + 100, "loss", "A", "y1,stranger" if cell % 2 else "c1,c2"))
            if cell < 2:
                rows.append(("b", 1, start + 3, start + 100, "loss", "B", "c1"))
    bed(
        "panel.tsv",
        ("sample", "pop", "continent"),
        ("c1", "CEU", "EUR"),
        ("c2", "CEU", "EUR"),
        ("y1", "YRI", "AFR"),
        ("j1", "JPT", "EAS"),
    )
    return bed("dgv.txt", HEADER, *rows), "--no-reference", "--panel", "panel.tsv", "--study", "A", "--matching", "B"


def test_the_papers_table(cli):
    outcome = cli("enrich", *studies([335, 19, 5967, 14233]), "--population", "CEU", "--json")
    (result,) = outcome.json["results"]
    assert result["table"] == [[335, 19], [5967, 14233]] and f"{result['p_value']:.2e}" == "3.34e-147"
    assert result["odds_ratio"] == pytest.approx(335 * 14233 / (19 * 5967)) and result["q_value"] == result["p_value"]
    assert result["interval"] == pytest.approx((26.47, 66.83), abs=0.01)
    assert outcome.json["missing_samples"] == ["stranger"] and "lacks 1 of 4 samples" in outcome.err


def test_all_populations(cli):
    arguments = studies([9, 0, 4, 12])
    results = cli("enrich", *arguments, "--json").json["results"]
    assert [(it["population"], it["table"]) for it in results] == [
        ("CEU", [[9, 0], [4, 12]]),
        ("YRI", [[0, 9], [12, 4]]),
    ]
    p_values = [stats.fisher_exact(it["table"], alternative="greater").pvalue for it in results]
    assert [it["p_value"] for it in results] == pytest.approx(p_values)
    assert [it["q_value"] for it in results] == pytest.approx([2 * p_values[0], 1])
    assert "EUR" in cli("enrich", *arguments, "--panel-column", "continent").out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--study", "C"], "The inputs have A, B"),
        (["--population", "FIN"], "no population FIN"),
        (["--where", "false"], "is selected"),
    ],
)
def test_unknown_names(cli, options, message):
    assert message in cli("enrich", *studies([1, 1, 1, 1]), *options, code=1).err


def test_clusters_by_population(cli):
    names = [f"{population}{number}" for population in "XY" for number in range(10)]
    bed("panel.tsv", *((name, name[0]) for name in names))

    def carried(start, *numbers):
        return deletion(start, start + 500, rest="GT " + " ".join("0/1" if n in numbers else "0/0" for n in range(20)))

    vcf("cohort.vcf", carried(1000, *range(6)), carried(1005, *range(4, 9)), carried(5000, 0, 1, 10), samples=names)
    result = cli(
        "enrich", "cohort.vcf", "--no-reference", "--panel", "panel.tsv", "--db", "db", "-o", "out.tsv", "--json"
    ).json
    assert (result["results"], result["clusters"], result["enriched_clusters"]) == ([], 2, 1)
    with svdb.Database("db") as db:
        rows = db.sql("select cluster_id, population, carriers, frequency, enriched from cluster_populations").rows()
        assert rows == [(1, "X", 9, 0.9, True), (2, "X", 2, 0.2, False), (2, "Y", 1, 0.1, False)]
        tables = ([[9, 1], [0, 10]], [[2, 8], [1, 9]], [[1, 9], [2, 8]], [[0, 10], [9, 1]])
        expected = stats.false_discovery_control(
            [stats.fisher_exact(cells, alternative="greater").pvalue for cells in tables]
        )
        assert np.allclose(db.sql("select q_value from cluster_populations").to_series(), expected[:3])
        assert table("out.tsv")[0]["accession"] == db.sql("select accession from clusters").item(0, 0)
        db.merge()
        assert db.sql("from cluster_populations").is_empty()
        assert db.enrich(panel="panel.tsv").clusters == 3  # the stored clusters are used


@pytest.mark.parametrize(
    "text",
    [
        "a\tX\nb\tY\n",
        "sample\tpop\tsuper_pop\t\t\na\tX\tZ\nb\tY\tZ\n",
        "Our panel\n\nPopulation;Sex;Sample ID\r\nX;f;a\r\nY;m;b\r\n;;\r\n",
        "#sample pop\na  X\nb Y\nb Y\nc NA",
    ],
)
def test_panels(text):
    assert read_panel(Path(write("panel", text))).rows() == [("a", "X"), ("b", "Y")]


@pytest.mark.parametrize("text", ["", "a\nb\n", "a\tX\na\tY\n", "a\nb\tX\n"])
def test_faulty_panels(text):
    with pytest.raises(svdb.InputError, match=r"^panel"):
        read_panel(Path(write("panel", text)))
