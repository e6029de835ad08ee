-- The table members, after updates have appended rows and outdated others.
--
-- In:  {members} and {outlines}, the stored rows; {renumbered}, views/renumbered_alleles.sql.
-- Out: a row for each clustered record. A query that does not ask for allele_id does not sort the alleles.
create view members as
select variant_id, outlines.cluster_id, is_representative, alleles.allele_id
from {members} as members
join {outlines} as outlines on outlines.stored_id = members.cluster_id
left join {renumbered} as alleles on alleles.stored_id = members.allele_id
