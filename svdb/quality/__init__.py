"""The quality of a cohort: its people against their calls, and its variants against their people."""
