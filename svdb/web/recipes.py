"""The examples of the SQL page. docs/tables.md has the same ones, and a test holds them together."""

RECIPES = {
    "The most widely reported variants": (
        "select accession, chrom, start, stop, svtype, support from clusters order by support desc limit 10"
    ),
    "The pairs that 70% reciprocal overlap would miss": (
        "from pairs\n"
        "where svtype not in ('INS', 'BND') and stop1 > start1 and stop2 > start2\n"
        "    and (least(stop1, stop2) - start2) / greatest(stop1 - start1, stop2 - start2) < 0.7"
    ),
    "Pairs, with their records' IDs": (
        "with named as (from variants join members using (variant_id))\n"
        "select a.id, b.id, k_min, min_shift\n"
        "from pairs join named a on a.allele_id = allele_id1 join named b on b.allele_id = allele_id2"
    ),
    "The share of each study that no other study reports": (
        "select study, avg((support = 1)::int) as exclusive\n"
        "from variants join members using (variant_id) join clusters using (cluster_id) group by study"
    ),
    "A field of the source": "select id, fields['READS']::int as reads from variants where reads >= 20",
    "Why records were rejected": "select callset, reason, count(*), min(line) from rejected group by all",
}
