"""From an episode's steps to a sample of the policy's cost.

**Where the optimum is known**, a policy's cost is the optimum plus the expected (discounted) sum of
its *losses* Q*(s, a) - V*(s), along its own episodes. A loss is already a mean over what happens
next, so luck enters only through which states are met. An optimal policy has no noise at all.

**Where it is not**, the problem may have a control variate: a quantity that moves with the cost,
and whose mean is 0. It is subtracted from the costs paid.

Both need an environment that follows its model, and a policy that cannot see the future.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from baselines.evaluation.simulation import Estimate
from baselines.methods import methods_for
from baselines.results import Regret, Solution
from baselines.yardsticks import Transitions
from irp_gym.core.model import Model
from irp_gym.helpers.arrays import FloatArray

_FROM_LOSSES = "as the optimum plus the losses against it"
_ALL_ALIKE = "all of the same cost"
_ROUNDING = 1e-9  # Of the cost. The solvers' own errors are smaller.
_CUT_OFF_SHARE = 1e-3  # Of the cost. The days after an episode is cut weigh less.
WARM_UP_SHARE = 0.1  # Of an episode. A long-run average leaves out these first steps.
# A control variate is dropped if it makes the interval this many times as wide. For a long-run
# average it is kept, since it also takes out a bias.
_WIDENING = 1.25
# The samples are refused if the costs paid differ from them by so many standard errors, and by more
# than this share of the cost. The share allows for the days after an episode is cut.
_REFUTING_ERRORS = 6
_REFUTING_SHARE = 0.01
# They may also differ by so many of the dearest step, in all. A cost that should have come so often
# may well not have come at all, and the standard error then knows nothing of it.
_UNMET_STEPS = 6
_FEWEST_TO_REFUTE = 10  # Episodes. With fewer, the standard error is too unsure.


def day_weights(model: Model) -> FloatArray:
    """The weight of each of an episode's steps in its cost."""
    days = np.arange(model.horizon)
    if not model.averaged:
        return model.discount**days
    after_warm_up = model.horizon - int(WARM_UP_SHARE * model.horizon)
    counted = days >= model.horizon - after_warm_up // model.cycle * model.cycle  # Whole cycles.
    return counted / counted.sum()


class Meter:
    """Collects a sample from each episode.

    Attributes
    ----------
    method
        How the last `estimate` was made, in words. It is empty for a mean of the costs paid.
    """

    def __init__(
        self, model: Model, solution: Solution | None, seed: int, with_regret: bool = True
    ) -> None:
        self._model, self._solution, self._seed = model, solution, seed
        self._methods = methods_for(model)
        tally = self._methods.tally
        self._tally = tally(solution) if solution and tally and with_regret else None
        self._weights = day_weights(model)
        self._paid = np.zeros((0, len(model.cost_kinds)))
        self._sharp, self._dearest_step = np.zeros(0), model.stockout_charge
        self._stock_used = np.zeros(0)
        self.method = ""

    def add(self, steps: Transitions) -> None:
        """Take in some whole episodes."""
        weights, losses = self._weights, self._methods.losses
        paid = weights @ steps.costs.reshape(-1, len(weights), steps.costs.shape[1])
        sharp = paid.sum(axis=1)
        self._dearest_step = max(self._dearest_step, float(steps.costs.sum(axis=1).max()))
        if self._solution and losses:
            by_step = losses(self._solution, steps).reshape(len(paid), -1)
            sharp = self._solution.cost + by_step @ weights
            if self._model.averaged:
                self._stock_used = np.append(self._stock_used, self._value_of_stock_used(steps))
        elif control := _control_variate(self._model):
            sharp -= control(steps).reshape(len(paid), -1) @ weights
        self._paid, self._sharp = np.vstack([self._paid, paid]), np.append(self._sharp, sharp)
        if self._tally:
            self._tally.add(steps, np.tile(weights, len(paid)))

    def _value_of_stock_used(self, steps: Transitions) -> FloatArray:
        """For each episode, by how much its mean daily cost fell through running the tanks down."""
        assert self._solution is not None
        before, after = (self._solution.values[tuple(each.T)] for each in steps[:2])
        return (after - before).reshape(-1, len(self._weights)) @ self._weights

    def estimate(self) -> Estimate:
        """The estimate so far. Its costs by kind are those paid, corrected to add up to it."""
        plain = self._paid.sum(axis=1)
        samples, self.method = plain, ""
        if self._is_refuted(plain):
            self.method = "as paid (the policy seems to know more than it observes)"
        elif not (np.ptp(plain) or self._model.averaged or self._missed_a_rare_cost(plain)):
            self.method = _ALL_ALIKE
        elif self._solution and self._methods.losses:
            samples, self.method = self._sharp, _FROM_LOSSES
        elif self._methods.control_variate and (
            self._model.averaged or self._sharp.std() < _WIDENING * plain.std()
        ):
            samples, self.method = self._sharp, "with a control variate"
        by_kind = self._by_kind(samples.mean() - plain.mean())
        costs = dict(zip(self._model.cost_kinds, by_kind.tolist(), strict=True))
        return Estimate(samples, costs, self._seed)

    def _missed_a_rare_cost(self, plain: FloatArray) -> bool:
        """Whether the losses against the optimum show a cost that no episode happened to meet."""
        return bool(self._solution) and self._sharp.mean() > plain.mean() * (1 + _CUT_OFF_SHARE)

    def _by_kind(self, correction: float) -> FloatArray:
        """The mean costs paid, with the `correction` shared out by how much each kind varies.

        Where that would change a kind's sign, it is shared out by their sizes.
        """
        means = self._paid.mean(axis=0)
        for weights in (self._paid.var(axis=0), np.abs(means)):
            if weights.any():
                corrected = means + correction * weights / weights.sum()
                if (corrected * means >= 0).all():
                    return corrected
        return means + correction / len(means)

    def interval(self, estimate: Estimate) -> tuple[float, float]:
        """Student's interval, widened for rounding and for the days after an episode is cut."""
        (low, high), model = estimate.interval, self._model
        if self.method == _ALL_ALIKE:  # The other samples allow for a rare cost that was never met.
            sharp = Estimate(self._sharp, {}, self._seed).interval
            low, high = min(low, sharp[0]), max(high, sharp[1])
        rounding = _ROUNDING * abs(estimate.cost)
        tail = model.discount**model.horizon if model.discount < 1 else 0
        base = self._solution.cost if self._solution and self.method == _FROM_LOSSES else 0
        return low - rounding, high + rounding + tail * abs(estimate.cost - base)

    def _is_refuted(self, plain: FloatArray) -> bool:
        """Whether the costs paid show that the sharper samples cannot have the same mean."""
        if self._model.averaged and not self._solution:
            return False  # The control variate counts the stock used, which the costs paid do not.
        stock_used = self._stock_used if self._model.averaged else 0
        luck = Estimate(plain + stock_used - self._sharp, {}, self._seed)
        allowed = _REFUTING_ERRORS * luck.standard_error + _REFUTING_SHARE * abs(plain.mean())
        allowed += _UNMET_STEPS * self._dearest_step * float(self._weights.max()) / len(plain)
        return len(plain) >= _FEWEST_TO_REFUTE and abs(luck.cost) > allowed

    def regret(self) -> Regret | None:
        """Where the policy loses, for a problem whose solution can say so."""
        if self._tally is None or self._is_refuted(self._paid.sum(axis=1)):
            return None
        return self._tally.regret(len(self._paid))


@lru_cache(maxsize=1)  # A policy and the naive rule share it, and so do a learning curve's points.
def _control_variate(model: Model) -> Callable[[Transitions], FloatArray] | None:
    make = methods_for(model).control_variate
    return make(model) if make else None
