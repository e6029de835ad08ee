"""A laboratory in which every text that must stay private has a mark."""

import itertools

from helpers import fasta, vcf, write

MARK = "Qzx"


def marked_laboratory(rng):
    """A job in a marked folder, in which every text that a person or a caller chose has the mark."""
    numbers = itertools.count()

    def mark():
        return f"{MARK}{next(numbers)}"

    folder, samples, names = mark(), [mark() for _ in range(6)], []
    for own in (samples[:1], samples[1:2], samples[2:]):
        key, records = mark(), []
        for start in rng.sample(range(100, 2_000, 200), 7):
            alt = rng.choice(
                ["<DEL>", f"<DEL:{mark()}>", f"<{mark()}>", f"<DUP:DISP:{mark()}>", "N]chr2:500]", "<INS>", "<CNV>"]
            )
            info = f"END={start + 80};{key}={mark()};EVENT={mark()};SVINSSEQ={rng.choice([mark(), 'ACGT' * 20])}"
            cells = " ".join(f"{rng.choice(['0/1', '1/1', './.'])}:{mark()}" for _ in own)
            names.append(mark())
            records.append(f"chr1 {start} {names[-1]} N {alt} 7 {mark()} {info} GT:{key} {cells}")
        meta = [f"##source={mark()}", f'##INFO=<ID={key},Number=1,Type=String,Description="{mark()}">']
        vcf(f"{folder}/cases/{mark()}.vcf", *records, f"{mark()} 5 . N <DEL> . . END=99", samples=own, meta=meta)
    lines = [
        f"chr2\t{start}\t{start + 90}\t{mark()}\t{kind}\t{mark()}\t{mark()}"
        for start, kind in ((9, "DEL"), (900, mark()))
    ]
    write(f"{folder}/cases/{mark()}.bed", f"chrom\tstart\tend\tid\ttype\tsamples\t{mark()}\n" + "\n".join(lines) + "\n")
    sheet = [
        f"{name},{mark()},{mark()},{rng.choice('MF')},{rng.choice(['north', samples[0]])},{mark()}" for name in samples
    ]
    write(f"{folder}/{MARK}.csv", f"sample,person,family,sex,population,{mark()}\n" + "\n".join(sheet))
    write(f"{folder}/{MARK}.tsv", f"note\t{names[0]}\t\t{mark()}\n")
    write(f"{folder}/{MARK}.bed", "chr1\t0\t3000\nchr2\t0\t3000\n")
    fasta(name=f"{folder}/{MARK}.fa")
    least = rng.choice(["", "min_carriers = 2"])
    exports = {
        "sites.vcf.gz": f'content = "sites"\n{least}',
        "sites.tsv": f'content = "sites"\nvrs = true\n{least}',
        "sites.parquet": f'content = "sites"\nspdi = true\n{least}',
        "spelled.vcf": 'content = "sites"\nspell_out = true\nnormalize = "left"',
        "report.html": f'content = "report"\npublic = true\n{least}',
        "about.json": 'content = "provenance"\npublic = true',
        **{f"notes.{it}": 'content = "changes"\npublic = true' for it in ("md", "tsv", "json")},
    }
    text = (
        f'db = "{MARK}.svdb"\nreference = "{MARK}.fa"\nsample_sheet = "{MARK}.csv"\ndecisions = "{MARK}.tsv"\n'
        f'[[source]]\nfiles = "cases/*"\ncohort = "{rng.choice(["lab", f"of {samples[1]}"])}"\n'
        f'[merge]\nregions = "{MARK}.bed"\nwhere = "id != \'{mark()}\'"\nkeep_format = ["{key}"]\nprefer = "{MARK}*"\n'
        + "".join(f'[[export]]\npath = "../public/{name}"\n{keys}\n' for name, keys in exports.items())
        + '[[export]]\npath = "../private.vcf"\ncontent = "cohort"\n'
    )
    return write(f"{folder}/{MARK}.toml", text)
