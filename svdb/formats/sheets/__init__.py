"""The small files beside the call sets: panels, renames, decisions, regions, chains and jobs."""
