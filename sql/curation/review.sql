-- What most needs a person's look. docs/decisions.md states the rules.
--
-- In:  clusters, members, variants, calls, samples, decisions; {places}, from records/spans.py.
-- Out: kind, accession, other (of a near miss), the place, support and detail; the most widely reported first.
with records as materialized (
    select cluster_id, variant_id, callset, svtype, length, copy_state
    from members
    join variants using (variant_id)
    semi join (from clusters where size > 1) using (cluster_id)
),

spread as (
    select
        cluster_id,
        list_sort(list(distinct svtype) filter (svtype not in ('BND', 'CNV'))) as types,
        min(length) filter (svtype != 'BND') as shortest,
        max(length) filter (svtype != 'BND') as longest
    from records
    group by cluster_id
),

-- One sample, which a call set has as a carrier, while another call set's records all call it reference.
disputed as (
    select cluster_id, count(distinct sample) as people, min(sample) as example
    from (
        select cluster_id, sample, count(calls.state) = 0 as is_reference, bool_or(calls.state = 'carrier') as carries
        from records
        join (from samples where has_genotypes qualify count(*) over (partition by sample) > 1) using (callset)
        left join (from calls where state != 'reference') as calls using (variant_id, sample)
        group by cluster_id, sample, callset
        qualify bool_or(is_reference) over (partition by cluster_id, sample)
    )
    where carries
    group by cluster_id
),

within as (
    select 'chained' as kind, cluster_id, 'some member does not match the representative' as detail
    from clusters
    where chained
    union all
    select 'disagree', cluster_id, 'types ' || array_to_string(types, ' and ')
    from spread
    where len(types) > 1 and types != ['DUP', 'INS']
    union all
    select 'disagree', cluster_id, printf('lengths from %d to %d', shortest, longest)
    from spread
    where shortest < 0.7 * longest
    union all
    select
        'disagree', cluster_id,
        example || case when people > 1 then printf(' and %d more', people - 1) else '' end
            || ': carrier in one call set, reference in another'
    from disputed
),

spans as (
    select
        cluster_id, places.chrom, span_svtype as svtype, span_start as start, span_stop as stop, length,
        mate_chrom, mate_start, orientation, copy_state, leftmost_start, rightmost_start
    from clusters
    join ({places}) as places on variant_id = representative_id
),

placed as materialized (
    select
        cluster_id, chrom, svtype, mate_start,
        case when svtype = 'BND' then concat(mate_chrom, orientation) else concat(copy_state) end as kind,
        case when svtype = 'INS' then length else stop - start end as length,
        least(leftmost_start, start) as low,
        greatest(rightmost_start, start) as high,
        row_number() over (partition by chrom, svtype, kind order by low, cluster_id) as place
    from spans
),

neighbours as (
    select one.cluster_id, other.cluster_id as other_id, greatest(other.low - one.high, 0) as gap,
        one.svtype, one.length, other.length as other_length, abs(one.mate_start - other.mate_start) as mate_gap
    from (select *, place + unnest([1, 2, 3, 4, 5]) as next from placed) as one
    join placed as other
        on (other.chrom, other.svtype, other.kind) = (one.chrom, one.svtype, one.kind) and other.place = one.next
),

near as (
    select
        least(cluster_id, other_id) as cluster_id, greatest(cluster_id, other_id) as other_id,
        case
            when svtype = 'BND' then printf('ends %d and %d bases apart', gap, coalesce(mate_gap, 0))
            else printf(
                'lengths %s and %s, %d bases apart',
                coalesce(length::varchar, '?'), coalesce(other_length::varchar, '?'), gap
            )
        end as detail
    from neighbours
    where gap <= greatest(100, least(length, other_length) / 2)
        and case
            when svtype = 'BND' then coalesce(mate_gap, 0) <= 100
            else least(length, other_length) >= 0.7 * greatest(length, other_length) or coalesce(length, other_length) is null
        end
),

decided as (
    select action, cluster_ids from decisions where applies and action in ('join', 'separate', 'note')
),

found as (
    select kind, cluster_id, null as other_id, detail
    from within
    anti join (select unnest(cluster_ids) as cluster_id from decided where action != 'separate') using (cluster_id)
    union all
    select 'near miss', cluster_id, other_id, detail
    from near
    anti join decided on list_has_all(cluster_ids, [cluster_id, other_id])
)

select
    kind, one.accession, other.accession as other, one.chrom, one.start, one.stop, one.svtype,
    one.support + coalesce(other.support, 0) as support, detail
from found
join clusters as one using (cluster_id)
left join clusters as other on other.cluster_id = other_id
order by support desc, one.cluster_id, kind, other_id, detail
