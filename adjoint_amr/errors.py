"""The failures that are reported as one message, with no traceback."""


class AdjointAmrError(Exception):
    """A run could not be set up or did not finish."""

    exit_status = 1


class InputError(AdjointAmrError, ValueError):
    """A mistake in the app, the target or the options."""

    exit_status = 2


class SolverError(AdjointAmrError):
    """A Fortran run stopped before its final time."""
