-- Make the tables that curation/changes.sql reads as they were after an earlier run. This changes one connection only.
--
-- In:  member_history, accession_history, clusters; {run}, a number.
-- Out: the same views. That run's clusters are not stored any more, so the places come from the history.
alter view member_history rename to whole_member_history;
alter view accession_history rename to whole_accession_history;
alter view clusters rename to todays_clusters;

create view member_history as from whole_member_history where run_id <= {run};
create view accession_history as from whole_accession_history where run_id <= {run};
create view clusters as from todays_clusters limit 0;
