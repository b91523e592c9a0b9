"""The two executables: the app with our flagging linked in, and the adjoint solver."""

from dataclasses import replace
from pathlib import Path

from adjoint_amr.claw.app import App
from adjoint_amr.claw.build import build
from adjoint_amr.claw.makefile import Recipe, with_library
from adjoint_amr.reporter import Reporter

_PACKAGE = Path(__file__).parents[1]
#: Inside the package in a wheel, beside it in a checkout.
FORTRAN = _PACKAGE / "fortran" if (_PACKAGE / "fortran").is_dir() else _PACKAGE.parent / "fortran"
OUR_FLAGS = ("-O3", "-ffree-line-length-none")


def fortran_sources(folder: str, ndim: int) -> list[Path]:
    """The files of one of our folders, less those that are named after another dimension."""
    others = tuple(f"_{other}d" for other in (1, 2, 3) if other != ndim)
    return sorted(path for path in (FORTRAN / folder).glob("*.f90") if not path.stem.endswith(others))


def build_forward(app: App, equation_folder: str, reporter: Reporter) -> Path:
    ndim = app.rundata.num_dim
    ours = [path for folder in ("common", "flagging", equation_folder) for path in fortran_sources(folder, ndim)]
    return _build(app.recipe, ours, {"tick", "advanc", "flagger", "valout", f"flag2refine{ndim}"}, reporter)


def build_adjoint(tree: Path, ndim: int, solver: list[Path], reporter: Reporter) -> Path:
    """Always on AMRClaw's library: GeoClaw's takes `q(1)` for a depth, and would clip a signed adjoint."""
    ours = [*fortran_sources("common", ndim), *fortran_sources("adjoint", ndim), *solver]
    replaced = {"setprob", "setaux", "qinit", "b4step2", "src2"}
    library = [path for path in with_library("amrclaw", ndim, tree, []).sources if path.stem not in replaced]
    return _build(Recipe(tuple(library)), ours, {"tick", "valout"}, reporter)


def _build(recipe: Recipe, ours: list[Path], wrapped: set[str], reporter: Reporter) -> Path:
    flags: dict[Path, tuple[str, ...]] = dict.fromkeys(ours, OUR_FLAGS)
    for path in recipe.sources:
        if (name := path.stem) in wrapped:
            flags[path] = (f"-D{name}=stock_{name}", f"-D{name.upper()}=stock_{name}")
    return build(replace(recipe, sources=(*recipe.sources, *ours)), flags, reporter)
