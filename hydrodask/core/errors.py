"""Errors that reach the user as one message, with no traceback."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

from hydrodask.core.wording import for_reader


class HydrodaskError(Exception):
    """A failure with a known place, cause and remedy. The command line exits with 1."""

    def __init__(self, where: object, cause: str, remedy: str) -> None:
        # All three go to `args`, so that the error survives the trip back from a worker.
        super().__init__(*(without_secrets(str(part)) for part in (where, cause, remedy)))

    def __str__(self) -> str:
        where, cause, remedy = self.args
        return for_reader(f"{where}: {cause.rstrip('.')}. {remedy}")


class InputError(HydrodaskError):
    """A file or setting is wrong. The command line exits with 2."""


class HydrodaskWarning(UserWarning):
    """An input looks wrong, or something was assumed. Results keep these in their `summary`."""


def without_secrets(text: str) -> str:
    """Drop the user, password and query of every URL: they may hold credentials."""
    text = re.sub(r"(?<=://)[^/\s]*@", "", text)
    return re.sub(r"(://[^\s?]*)\?[^\s'\"/=]*=[^\s'\"]*", r"\1", text)


def suggestion(name: str, known: Iterable[str]) -> str:
    """Suggest the nearest of the `known` names to a wrong one, or else list them all."""
    known = sorted(known)
    if nearest := get_close_matches(name, known, n=1):
        return f"Did you mean '{nearest[0]}'?"
    return f"Use one of: {', '.join(known)}."


def some(values: Iterable[object], most: int = 5) -> str:
    """Join the first few values for a message, and say how many more there are."""
    listed = list(values)
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(map(str, listed[:most])) + rest
