"""Source lists and flags from Clawpack Makefiles, as `make` itself evaluates them."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from adjoint_amr.errors import AdjointAmrError, InputError

MARK = "adjoint-amr-variable"
GOAL = "adjoint-amr-nothing"
LIBRARY_MAKEFILES = {
    ("amrclaw", 1): "amrclaw/src/1d/Makefile.amr_1d",
    ("amrclaw", 2): "amrclaw/src/2d/Makefile.amr_2d",
    ("geoclaw", 2): "geoclaw/src/2d/shallow/Makefile.geoclaw",
}


@dataclass(frozen=True)
class Recipe:
    """What goes into an executable."""

    sources: tuple[Path, ...]
    compile_flags: tuple[str, ...] = ()
    link_flags: tuple[str, ...] = ()
    include_folders: tuple[Path, ...] = ()


def read_makefile(makefile: Path, tree: Path) -> tuple[str, Recipe]:
    """An app's Clawpack package and recipe."""
    folder = makefile.parent
    names = ("CLAW_PKG", "MODULES", "SOURCES", "FFLAGS", "PPFLAGS", "LFLAGS", "INCLUDE")
    found = _evaluate(makefile, tree, names)
    if not found["SOURCES"]:
        raise InputError(f"{makefile} lists no SOURCES. It should be a Clawpack app's Makefile.")
    flags = found["FFLAGS"] + found["PPFLAGS"]
    includes = found["INCLUDE"] + [flag[2:] for flag in flags if flag.startswith("-I")]
    return "".join(found["CLAW_PKG"]), Recipe(
        sources=tuple(find_source(folder / name) for name in found["MODULES"] + found["SOURCES"]),
        compile_flags=tuple(flag for flag in flags if not flag.startswith("-I")),
        link_flags=tuple(f"-L{folder / flag[2:]}" if flag.startswith("-L") else flag for flag in found["LFLAGS"]),
        include_folders=tuple(folder / name for name in includes),
    )


def with_library(package: str, ndim: int, tree: Path, sources: Iterable[Path]) -> Recipe:
    """Clawpack's library, in which `sources` replace the files of the same name."""
    found = _evaluate(tree / LIBRARY_MAKEFILES[package, ndim], tree, ("COMMON_MODULES", "COMMON_SOURCES"))
    library = map(Path, found["COMMON_MODULES"] + found["COMMON_SOURCES"])
    by_name = {path.stem: path for path in (*library, *sources)}
    return Recipe(tuple(map(find_source, by_name.values())))


def find_source(named: Path) -> Path:
    """The file that `make` would compile: its rules try .f90 first, whatever suffix is listed."""
    for path in (named.with_suffix(".f90"), named.with_suffix(".f"), named):
        if path.is_file():
            return Path(os.path.normpath(path))
    raise InputError(f"The source file {named} is missing. Restore it, or take it off the app's sources.")


def _evaluate(makefile: Path, tree: Path, names: Iterable[str]) -> dict[str, list[str]]:
    if shutil.which("make") is None:
        raise AdjointAmrError("make is not installed. Install GNU make; on Debian: sudo apt-get install make")
    # An outer make's options and jobs are not this one's.
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("MAKE", "MFLAGS"))}
    with tempfile.TemporaryDirectory() as scratch:
        # make splits paths at spaces, so it sees Clawpack through a link and Python through the shell.
        link = Path(scratch, "claw")
        link.symlink_to(tree)
        environment |= {
            "CLAW": str(link),
            "ADJOINT_AMR_PYTHON": sys.executable,
            "PYTHONDONTWRITEBYTECODE": "1",
        }
        query = "".join(f"$(info {MARK} {name} $({name}))\n" for name in names) + f"{GOAL}: ;\n"
        done = subprocess.run(
            ["make", "-f", makefile.name, "-f", "-", 'CLAW_PYTHON="$$ADJOINT_AMR_PYTHON"', GOAL],
            input=query,
            cwd=makefile.parent,
            env=environment,
            capture_output=True,
            text=True,
            errors="replace",
            check=False,
        )
    if done.returncode != 0:
        raise InputError(f"make cannot read {makefile}:\n{done.stderr.strip().replace(str(link), str(tree))}")
    rows = (shlex.split(line) for line in done.stdout.splitlines() if line.startswith(MARK))
    return {name: [word.replace(str(link), str(tree)) for word in words] for _, name, *words in rows}
