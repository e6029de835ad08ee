"""Keys whose Number and Type the VCF specification fixes. htslib warns if a header declares them otherwise."""

from svdb.formats.vcf.header import Declaration, Declarations

_KEYS = {
    ("INFO", "Integer"): "AD:R ADF:R ADR:R AC:A AN:1 DP:1 MQ0:1 NS:1 SB:4",
    ("INFO", "Float"): "AF:A BQ:1 MQ:1",
    ("INFO", "String"): "AA:1 CIGAR:A",
    ("INFO", "Flag"): "DB:0 H2:0 H3:0 SOMATIC:0 VALIDATED:0",
    ("FORMAT", "Integer"): "AD:R ADF:R ADR:R EC:A PL:G PP:G DP:1 LEN:1 GQ:1 HQ:2 MQ:1 PQ:1 PS:1 "
    "PSO:. PSQ:. LGL:. LGP:. LPL:. LPP:. LEC:. LAD:. LADF:. LADR:.",
    ("FORMAT", "Float"): "GL:G GP:G",
    ("FORMAT", "String"): "GT:1 FT:1 PSL:.",
}

RESERVED: Declarations = {
    (section, item.split(":")[0]): Declaration(item.split(":")[1], kind)
    for (section, kind), items in _KEYS.items()
    for item in items.split()
}
