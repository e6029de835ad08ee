"""svdb's SQL, one statement or script a file. Installed as the package svdb.sql."""
