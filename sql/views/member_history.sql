-- The table member_history.
--
-- In:  {rows}, the stored ones, in which an accession is a number.
-- Out: a row for each record that came to a cluster in a run, or left one. Run 0 stands for all that came earlier.
create view member_history as
select run_id, printf('SVDB%09d', accession) as accession, * exclude (run_id, accession)
from {rows}
