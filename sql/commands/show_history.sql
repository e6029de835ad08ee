-- What each run did to some accessions.
--
-- In:  member_history, accession_history, runs; the frame accessions(accession).
-- Out: accession, run_id, time, event, and the accessions or the records concerned; the oldest first.
with moves as (
    select
        accession, run_id,
        callset || ':' || coalesce(id, printf('%s:%d-%d', chrom, start, stop)) as record,
        sum(change) as gain,
        sum(change * is_representative::int) as leads,
        min(run_id) over (partition by accession) = run_id as is_first
    from member_history
    semi join accessions using (accession)
    group by accession, run_id, record, start, stop, svtype, length
),

events as (
    select accession, run_id, if(is_first, 'created', if(gain > 0, 'gained', 'lost')) as event, null as other, record
    from moves
    where gain != 0 and run_id > 0
    union all
    select accession, run_id, 'represented by', null, record from moves where leads > 0 and not is_first
    union all
    select accession, run_id, if(successor is null, event, event || ' into'), successor, null
    from accession_history
    union all
    select successor, run_id, if(event = 'merged', 'took in', 'split from'), accession, null
    from accession_history
    where successor is not null
)

select
    accession, run_id, strftime(time, '%Y-%m-%dT%H:%M:%SZ') as time, event,
    list_sort(coalesce(list(other) filter (other is not null), [])) as accessions,
    list_sort(coalesce(list(record) filter (record is not null), [])) as records
from events
semi join accessions using (accession)
join runs using (run_id)
group by accession, run_id, time, event
order by accession, run_id, event
