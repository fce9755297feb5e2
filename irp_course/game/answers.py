"""From what a player types to an offer, and back to words."""

import math
import re

import numpy as np

from irp_gym import InputError
from irp_gym.core.model import Model
from irp_gym.helpers.arrays import IntArray
from irp_gym.helpers.text import abridged, amount

QUIT = ("q", "quit")
_FILL, _YES, _NO = ("f", "fill"), ("y", "yes", "visit", "1"), ("n", "no", "wait", "0")
_THOUSANDS = re.compile(r"(?<=\d),(?=\d{3}\b)")  # As the game itself writes 1,200.


class Answers:
    """An answer has a word for each part of the action: an amount, or else yes or no."""

    def __init__(self, model: Model) -> None:
        self._model, self._unit, self._parts = model, model.instance.unit, len(model.lowest)
        problem = model.instance.problem
        self._is_tour = problem == "tour"
        self._is_visits = problem in ("refill", "dispatch") or getattr(model, "visits", False)

    @property
    def prompt(self) -> str:
        if self._is_visits:
            return "Visit? " if self._parts == 1 else "Visits? "
        return "Amount? " if self._parts == 1 else "Amounts? "

    @property
    def help(self) -> str:
        what = f"an amount in steps of {amount(self._unit)}, or f to fill the tank"
        words = [f"Type {'y to visit, or n to wait' if self._is_visits else what}."]
        if self._parts > 1:
            words.append("Give one for each customer, with spaces between them.")
        if self._model.lowest.min() < 0:
            words.append("An amount below 0 takes product back.")
        if not self._is_tour:
            words.append("Enter alone delivers nothing.")
        return " ".join([*words, "Type q to stop."])

    def offer(self, text: str, state: IntArray) -> IntArray:
        """The offer in grid steps. As with a real hose, one that is too large is cut short."""
        words = _THOUSANDS.sub("", text).split()
        if not words and not self._is_tour:
            words = ["0"] * self._parts
        if len(words) != self._parts:
            several = f"{self._parts} answers, with spaces between them"
            raise InputError(f"give {several if self._parts > 1 else 'one answer'}.")
        read = self._visit if self._is_visits else self._steps
        return self._within_range(np.array(list(map(read, words))), state)

    def in_words(self, offer: IntArray, state: IntArray) -> str:
        parts = self._within_range(offer, state).tolist()
        if self._is_visits:
            return " / ".join("visit" if part else "wait" for part in parts)
        return " / ".join(amount(part * self._unit) for part in parts)

    def _within_range(self, offer: IntArray, state: IntArray) -> IntArray:
        (least,), (most,) = self._model.offer_range(state[None])
        return offer.clip(least, most)

    def _visit(self, word: str) -> int:
        if word not in (*_YES, *_NO):
            raise InputError(f"{abridged(word)!r} is neither y nor n.")
        return int(word in _YES)

    def _steps(self, word: str) -> int:
        most = int(self._model.highest.max())
        if word in _FILL:
            return most
        try:
            steps = float(word) / self._unit
        except ValueError:
            steps = math.nan
        if not math.isfinite(steps):
            raise InputError(f"{abridged(word)!r} is not an amount.")
        if steps < 0 <= self._model.lowest.min():
            raise InputError("an amount cannot be below 0.")
        if not math.isclose(steps, round(steps)):
            raise InputError(f"amounts go in steps of {amount(self._unit)}.")
        return max(min(round(steps), most), -most)
