"""The errors that bad input raises, and the wording that they share."""

import math
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something a user gave is wrong. The message names the place and the cure."""


class TooLargeError(InputError):
    """The input is past a stated limit. Raised before the memory is taken."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Point to the known word nearest to `word`, or list them all."""
    choices = sorted(known)
    if close := get_close_matches(word.lower(), choices, n=1):
        return f"Did you mean {close[0]!r}?"
    return f"Choose from: {', '.join(choices)}."


def check_choice(what: str, word: object, known: Iterable[str]) -> None:
    """Refuse a `word` that is not one of `known`."""
    choices = list(known)
    if word not in choices:
        raise InputError(f"unknown {what} {word!r}. {suggestion(str(word), choices)}")


def check_size(what: str, size: float, limit: float, cure: str) -> None:
    """Refuse a `size` past its `limit`."""
    if size > limit:
        shown = f"{size:,.0f}" if size < 1e15 else f"about 10^{math.log10(size):.0f}"
        raise TooLargeError(f"{what}: {shown} is over the limit of {limit:,.0f}. {cure}")
