"""Small files that are read together give what each gives by itself."""

from contextlib import nullcontext

import pytest
from helpers import bed, fasta, vcf, write

import svdb
from svdb.ingest import pieces

TABLES = ("variants", "calls", "counts", "rejected")


def files():
    def calls(number):
        start = 100 + 50 * number
        return [
            f"chr1 {start} del{number} N <DEL> . PASS END={start + 90} GT 0|1 ./.",
            *[f"chr1 {start} short N <DEL> . PASS END={start + 2} GT 0/1 0/0"] * number,
            *["chr1 nowhere bad N <DEL> . PASS END=900 GT 0/1 0/0"] * (number % 2),
            f"chr1 {start} two N <DEL>,<DUP> . PASS END={start + 60};SVLEN=-{60 + number % 3},60 GT 1/2 0",
            f"chr1 {start} end N N[chr1:{start + 400}[ . PASS . GT 0/0 1/1",
            *["chrQ 5 lost N <DEL> . PASS END=900 GT 0/1 0/0"] * (number == 2),
            *["Q 5 respelled N <DEL> . PASS END=900 GT 0/1 0/0"] * (number == 3),
        ]

    typed = [vcf(f"s{number}.vcf", *calls(number), samples=[f"A{number}", f"B{number}"]) for number in range(5)]
    sites = [vcf(f"p{n}.vcf", f"chr1 300 . N <DEL> . PASS END=400;AC={n};AN=10;SAMPLE=P{n}") for n in (1, 2)]
    skipped = vcf("short.vcf", "chr1 100 . N <DEL> . PASS END=102 GT 0/1 0/0", samples=["C", "D"])
    return [
        *typed[:2],
        vcf("empty.vcf", samples=["E", "F"]),
        skipped,
        typed[2],
        bed("b.bed", ("chr1", 5, 90)),
        *typed[3:],
        *sites,
    ]


@pytest.mark.slow
@pytest.mark.parametrize("has_reference", [True, False])
def test_stacks_change_nothing(caplog, monkeypatch, has_reference):
    paths, reference, outcomes, sizes = sorted(files()), fasta() if has_reference else None, [], []
    parsed = pieces._parsed
    monkeypatch.setattr(pieces, "_parsed", lambda stack: sizes.append(len(stack)) or parsed(stack))
    monkeypatch.setattr("svdb.ingest.callsets.one_warning_for_all_files", nullcontext)
    for steps in ([paths], paths):
        caplog.clear()
        with svdb.Database(reference=reference, no_reference=not has_reference) as db:
            for step in steps:
                db.ingest(step)
            tables = [db.sql(f"from {table} order by all").rows() for table in TABLES]
            outcomes.append((tables, db.info().callsets, caplog.messages))
    assert outcomes[0] == outcomes[1] and all(outcomes[0][0])
    assert [size for size in sorted(sizes) if size > 1] == [2, 6]


def test_an_error_names_the_stacked_file_and_its_line():
    with svdb.Database(reference=fasta()) as db, pytest.raises(svdb.InputError) as alone:
        db.ingest(files()[1], reading=svdb.Reading(strict=True))
    with svdb.Database(reference=fasta()) as db, pytest.raises(svdb.InputError) as stacked:
        db.ingest([*files()[:2], *files()[4:]], reading=svdb.Reading(strict=True))  # those that have records
    assert str(stacked.value) == str(alone.value) and "s1.vcf" in str(alone.value)


def test_a_faulty_file_among_a_jobs_stacked_files_fails_alone():
    for number in range(6):
        vcf(
            f"in/s{number}.vcf",
            f"chr1 {100 * number + 1} . N <DEL> . PASS END=900",
            *["chr1 x . N <DEL> . . ."] * (number == 4),
        )
    write("in/s2.vcf", "##fileformat=VCFv4.2\n")
    job = 'db = "my.svdb"\nno_reference = true\n[[source]]\nfiles = "in/*.vcf"\nstrict = true\n'
    result = svdb.curate(write("job.toml", job))
    assert (result.added, [it.callset for it in result.failed]) == (("s0", "s1", "s3", "s5"), ["s2", "s4"])
    assert result.records == 4


@pytest.mark.parametrize("faulty", [[], [7], range(20)], ids=["none", "one", "all"])
def test_a_jobs_changed_files_are_read_together_and_fail_alone(monkeypatch, faulty):
    def call_everyone(start):
        for number in range(20):
            vcf(
                f"in/s{number:02}.vcf", f"chr1 {start} . N <DEL> . PASS END={start + 90} GT 0/1", samples=[f"S{number}"]
            )

    job = write("job.toml", 'db = "db"\nno_reference = true\n[[source]]\nfiles = "in/*"\n')
    call_everyone(100)
    svdb.curate(job)
    call_everyone(2000)
    for number in faulty:
        vcf(f"in/s{number:02}.vcf", "chr1 nowhere . N <DEL> . PASS END=900 GT 0/1", samples=[f"S{number}"])
    parsed, sizes = pieces._parsed, []
    monkeypatch.setattr(pieces, "_parsed", lambda stack: sizes.append(len(stack)) or parsed(stack))

    result = svdb.curate(job)
    assert sizes == [20]
    assert [failure.callset for failure in result.failed] == [f"s{number:02}" for number in faulty]
    with svdb.Database("db") as db:
        found = db.sql("select start from variants join members using (variant_id) order by callset")["start"]
        assert found.to_list() == [100 if number in faulty else 2000 for number in range(20)]
        assert db.sql("from runs").height == (1 if len(faulty) == 20 else 2)
        assert db.check().ok
