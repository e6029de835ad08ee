-- The studies of the stored clusters, the largest first.
--
-- In:  members, variants.
-- Out: study.
select study from members join variants using (variant_id) group by study order by count(*) desc, study
