"""Runs one svdb command for each line of input, with the fault that the line names. Forking spares the imports."""

import ctypes
import json
import os
import sys

import pyarrow.parquet  # noqa: F401
import pysam  # noqa: F401

import svdb.cli
import svdb.commands.curate

for line in sys.stdin:
    if not (child := os.fork()):
        for descriptor, name in ((1, "stdout"), (2, "stderr")):
            os.dup2(os.open(name, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), descriptor)
        ctypes.CDLL(None).arm(os.getcwdb(), *json.loads(line))
        svdb.cli.main()
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
