"""What a player did, beside what the optimal policy does."""

from dataclasses import dataclass
from typing import NamedTuple

from baselines.tables import Table
from irp_gym.helpers.text import counted

_LEAST_LOSS = 0.005  # A smaller one would be printed as 0.00.
_MOST_ROWS = 20  # A longer game lists only the decisions that lost something.


class Decision(NamedTuple):
    """The `chosen` action and the `best` one, in words. The `loss` is Q*(s, a) - V*(s)."""

    chosen: str
    best: str
    loss: float
    cost: float


@dataclass(frozen=True)
class Game:
    """The result of `play`.

    Attributes
    ----------
    seed
        Give it to `play` to meet the same luck again.
    decisions
        For each step, the `chosen` action, the `best` one in that state, the `cost` that was paid,
        and the `loss`: how much the choice raised the expected cost, if all later ones are optimal.
    cost, optimal_cost
        What the player paid, and what the optimal policy pays in as many steps on the same luck.
        These are plain sums, with no discount.

    Examples
    --------
    >>> import contextlib, io
    >>> import irp_course
    >>> with contextlib.redirect_stdout(io.StringIO()):
    ...     game = irp_course.play("refill-small", seed=0, days=5, ask=lambda prompt: "y")
    >>> game.cost, game.optimal_cost
    (125.0, 0.0)
    """

    problem: str
    seed: int
    decisions: list[Decision]
    optimal_cost: float
    reached_the_end: bool

    @property
    def cost(self) -> float:
        return sum(each.cost for each in self.decisions)

    def table(self) -> Table:
        """Return the decisions and what they lost, as a table to print."""
        step = "stop" if self.problem == "tour" else "day"
        rows = [
            [number, *decision]
            for number, decision in enumerate(self.decisions, 1)
            if len(self.decisions) <= _MOST_ROWS or decision.loss >= _LEAST_LOSS
        ]
        columns = {step: "d", "you chose": "s", "best there": "s", "loss": ",.2f", "paid": ",.2f"}
        title = "Your decisions" if len(rows) == len(self.decisions) else "The decisions that lost"
        return Table(title, columns, rows, self._notes())

    def _notes(self) -> list[str]:
        losses = [each.loss for each in self.decisions if each.loss >= _LEAST_LOSS]
        notes = [
            f"You paid {self.cost:,.2f}. On the same luck (seed {self.seed}), the optimal policy "
            f"pays {self.optimal_cost:,.2f}."
        ]
        if losses:
            notes.append(f"You lost {sum(losses):,.2f} in {counted(len(losses), 'decision')}.")
            notes.append("A loss is what a decision costs on average, over all that might follow.")
        else:
            notes.append("Every decision was optimal.")
        if not self.reached_the_end:
            notes.append("The stock that is left counts in the losses, but not in what was paid.")
        elif losses and self.cost < self.optimal_cost - _LEAST_LOSS:
            notes.append("So it was luck that you paid less.")
        return notes

    def _ipython_display_(self) -> None:
        """A notebook shows the last value of a cell, but this one has been printed already."""
