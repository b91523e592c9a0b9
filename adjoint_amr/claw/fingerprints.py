"""Tells Clawpack's own Fortran files from edited ones of the same name.

`python -m adjoint_amr.claw.fingerprints` writes the table again, for a new release of Clawpack.
"""

import functools
import hashlib
from pathlib import Path

from adjoint_amr.claw.tree import claw_tree

TABLE = Path(__file__).with_name("fingerprints.txt")
LIBRARY = (
    "amrclaw/src/[12]d/*.f*",
    "geoclaw/src/2d/shallow/*.f*",
    "riemann/src/*acoustics*.f*",
    "riemann/src/*advection*.f*",
    "riemann/src/*geoclaw*.f*",
)


def fingerprint(source: Path) -> str:
    """The same for a copy whose line endings or trailing spaces an editor has changed."""
    text = b"\n".join(line.rstrip() for line in source.read_bytes().rstrip().splitlines())
    return hashlib.sha256(text).hexdigest()[:12]


def is_stock(source: Path) -> bool:
    return fingerprint(source) in _known()


def table(tree: Path) -> str:
    prints = sorted({fingerprint(path) for pattern in LIBRARY for path in tree.glob(pattern)})
    return "".join(" ".join(prints[start : start + 9]) + "\n" for start in range(0, len(prints), 9))


@functools.cache
def _known() -> frozenset[str]:
    return frozenset(TABLE.read_text().split())


if __name__ == "__main__":
    TABLE.write_text(table(claw_tree()))
