-- How the clusters differ from those after a run.
--
-- In:  member_history, accession_history; $since, the run.
-- Out: a row for each accession whose members or representative differ, with the fields of results.Change.
with moves as materialized (
    select
        *,
        callset || ':' || coalesce(id, printf('%s:%d-%d', chrom, start, stop)) as record,
        run_id > $since as is_recent
    from member_history
    where accession in (select accession from member_history where run_id > $since)
),

balance as materialized (
    select
        accession, record, chrom, start, stop, svtype, length,
        sum(change * is_recent::int)::bigint as gain,
        sum(change * is_representative::int) as leads,
        sum(change * (is_representative and not is_recent)::int) as led,
        bool_or(not is_recent) as is_old
    from moves
    group by all
),

differences as (
    select
        accession,
        sum(led) > 0 as was_there,
        sum(leads) > 0 as is_there,
        bool_or(is_old) as is_old,
        arg_max({'record': record, 'chrom': chrom, 'start': start, 'stop': stop, 'svtype': svtype}, 2 * leads + led) as leader,
        min(record) filter (led > leads) as replaced,
        list_sort(flatten(list(repeat([record], greatest(gain, 0))))) as gained,
        list_sort(flatten(list(repeat([record], greatest(-gain, 0))))) as lost
    from balance
    group by accession
    having bool_or(gain != 0 or leads != led)
),

fates as (
    select
        accession,
        arg_max_null({'event': event, 'successor': successor}, run_id) filter (event != 'split') as fate,
        list_sort(list(distinct successor) filter (event = 'split' and run_id > $since and is_in_use)) as split_into
    from (
        select *, successor in (select accession from differences where is_there) as is_in_use from accession_history
    )
    group by accession
)

select
    accession,
    case
        when is_there and was_there then 'changed'
        when is_there then if(is_old, 'restored', 'created')
        when fate.event in ('merged', 'retired') then fate.event
        else 'left out'
    end as event,
    leader.chrom, leader.start, leader.stop, leader.svtype, leader.record as representative,
    case when is_there then replaced end as replaced, gained, lost,
    case when not is_there and fate.event = 'merged' then fate.successor end as merged_into,
    coalesce(case when was_there then split_into end, []) as split_into
from differences
left join fates using (accession)
order by accession
