"""A safe way to import PyClaw."""

import contextlib
import importlib
import sys
import tempfile


def import_pyclaw() -> None:
    """Its first import writes pyclaw.log to the current folder, which may be the user's app."""
    if "clawpack.pyclaw" not in sys.modules:
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            importlib.import_module("clawpack.pyclaw")
