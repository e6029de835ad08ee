"""`python -m svdb`."""

from svdb.cli import main

main()
