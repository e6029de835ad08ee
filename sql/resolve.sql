-- What became of an accession: its own events, and those of each accession that it was merged into.
--
-- In:  accession_history; $accession.
-- Out: run_id, accession, event, successor, in order.
with recursive line (accession, since) as (
    select $accession::varchar, 0::bigint
    union
    select successor, run_id
    from line
    join accession_history using (accession)
    where event = 'merged'
)

select run_id, accession, event, successor
from accession_history
join line using (accession)
where run_id >= since
order by run_id, event desc, accession, successor
