"""The errors that bad input raises, and the wording that they share."""

import math
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The error for a fault in something that you gave, such as a name, a file or an option.

    Its message says where the fault is and how to correct it. It is a kind of `ValueError`.

    Examples
    --------
    >>> import irp_gym
    >>> try:
    ...     irp_gym.make("scarce-5", guage=False)
    ... except irp_gym.InputError as error:
    ...     print(error)
    irp_gym/TankerTour-v0 has no option 'guage'. Did you mean 'gauge'?
    """


class TooLargeError(InputError):
    """The error for an input that is past one of the package's stated limits on size.

    It is raised before the memory is allocated, so it is safe to catch it and try something
    smaller. It is a kind of `InputError`.

    Examples
    --------
    >>> import irp_gym
    >>> try:
    ...     irp_gym.load_instance("refill-small", days=1_000_000)
    ... except irp_gym.TooLargeError as error:
    ...     print(error)
    days: its value: 1,000,000 is over the limit of 100,000. Use a smaller one.
    """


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
