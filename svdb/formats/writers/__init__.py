"""What all writers share, and those of tables and tracks."""
