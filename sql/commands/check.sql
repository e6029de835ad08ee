-- What must hold among the tables.
--
-- In:  all the tables.
-- Out: problem, and the number of rows that show it; only the problems that there are.
with counted as (
    select name, records, rejected, (select count(*) from variants where callset = name) as stored,
        (select count(*) from rejected where callset = name) as refused
    from callsets
),

membership as (
    select cluster_id, count(*) filter (is_representative) as representatives, count(*) as records
    from members
    group by cluster_id
),

problems (problem, rows) as (
    select 'call sets whose counts differ from their rows', count(*) from counted
    where records != stored or rejected != refused
    union all
    select 'variant IDs that are used twice', count(*) - count(distinct variant_id) from variants
    union all
    select 'variants outside their own range of shifts', count(*) from variants
    where start > stop or start not between leftmost_start and rightmost_start
    union all
    select 'carriers of no variant', count(*) from carriers anti join variants using (variant_id)
    union all
    select 'calls or counts of no variant', count(*)
    from (select variant_id from calls union all select variant_id from counts) anti join variants using (variant_id)
    union all
    select 'members that are no variant', count(*) from members anti join variants using (variant_id)
    union all
    select 'variants that are members twice', count(*) - count(distinct variant_id) from members
    union all
    select 'clusters that differ from their members', count(*) from clusters full join membership using (cluster_id)
    where representatives is distinct from 1 or size is null or size > records
    union all
    select 'accessions that are used twice', count(*) - count(distinct accession) from clusters
    union all
    select 'accessions in use that were merged or retired', count(*) from clusters
    semi join (
        select accession from accession_history
        where event != 'split'
        group by accession
        having arg_max(event, run_id) != 'restored'
    ) using (accession)
    union all
    select 'pairs of alleles that have no members', count(*) from pairs
    where allele_id1 not in (select allele_id from members) or allele_id2 not in (select allele_id from members)
)

from problems where rows > 0 order by problem
