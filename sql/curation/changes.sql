-- How the clusters differ from those after a run.
--
-- In:  member_history, accession_history, clusters; $since, the run.
-- Out: a row for each accession whose members or representative differ, with the fields of results.Change.
with recursive moves as materialized (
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

fates as materialized (
    select accession, arg_max(event, run_id) as fate, arg_max_null(successor, run_id) as successor
    from accession_history
    where event != 'split'
    group by accession
),

-- Each successor that is named since, and all that it has been merged into in turn.
onward(accession, event, successor) as (
    select accession, event, successor from accession_history where event = 'split' and run_id > $since
    union
    select accession, fate, successor from fates semi join differences using (accession) where fate = 'merged'
    union
    select onward.accession, event, fates.successor
    from onward
    join fates on fates.accession = onward.successor and fate = 'merged'
),

heirs as (
    select
        accession,
        min(successor) filter (event = 'merged') as heir,
        list_sort(list(successor) filter (event = 'split' and successor in (select accession from differences where is_there)))
            as others
    from onward
    where successor != accession and successor not in (select accession from fates where fate = 'merged')
    group by accession
)

select
    accession,
    case
        when is_there and was_there then 'changed'
        when is_there then if(is_old, 'restored', 'created')
        when fate in ('merged', 'retired') then fate
        else 'left out'
    end as event,
    -- The cluster of an inversion's breakends is the whole inversion.
    leader.chrom, coalesce(clusters.start, leader.start) as start, coalesce(clusters.stop, leader.stop) as stop,
    coalesce(clusters.svtype, leader.svtype) as svtype, leader.record as representative,
    case when is_there then replaced end as replaced, gained, lost,
    case when not is_there then heir end as merged_into,
    coalesce(case when was_there and len(lost) > 0 then list_filter(others, lambda it: it is distinct from heir) end, [])
        as split_into
from differences
left join fates using (accession)
left join heirs using (accession)
left join clusters using (accession)
order by accession
