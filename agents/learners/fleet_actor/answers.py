"""Turning the actor's logits into answers: the likeliest ones, or random ones for training."""

import torch
from torch import Tensor, nn

_SURE_LOGIT = 6  # Beyond this, an answer is all but never changed, and so could not be unlearned.
_CHOICE_ENTROPY = 0.3  # The weight of `one_of`'s entropy, against that of `yes_or_no`.


class Answers:
    """The likeliest answers. `asked` is 1 or 0, and has the shape (customers, actions)."""

    trials = 1

    def yes_or_no(self, logits: Tensor, asked: Tensor) -> Tensor:
        """1 or 0 for each customer that is `asked`, and 0 for the others."""
        return (logits > 0) * asked

    def calls(self, logits: Tensor, asked: Tensor) -> Tensor:
        """The same for the first question."""
        return self.yes_or_no(logits, asked)

    def one_of(self, logits: Tensor, asked: Tensor) -> Tensor:
        """For each customer, an index into the first axis of `logits`."""
        return logits.max(dim=0).indices


class DrawnAnswers(Answers):
    """Several trials for each state. The first gives the likeliest answers, and the rest are drawn.

    The axis of the actions has all the states for the first trial, then all for the second...

    The last few trials may be `guided`: they make the likeliest calls, and draw only what follows.
    Among many customers, drawn calls are never as few as the likeliest ones can be. Without guided
    trials, the later questions would never be practised on the calls that they meet in use.

    Attributes
    ----------
    log_probability
        Of all the answers so far, for each action.
    entropy, saturation
        For an action on average: the entropy of its answers, and how far their logits are too sure.
    """

    def __init__(self, states: int, trials: int, guided: int = 0) -> None:
        self._states, self.trials, self._guided = states, trials, guided
        self.log_probability = self.entropy = self.saturation = torch.zeros(())

    def yes_or_no(self, logits: Tensor, asked: Tensor) -> Tensor:
        chances, log_total = logits.sigmoid(), nn.functional.softplus(logits)
        drawn = (torch.rand_like(asked) < chances) * asked
        answers = self._likeliest_first(super().yes_or_no(logits, asked), drawn)
        self._add(answers * logits - log_total, log_total - chances * logits, asked)
        too_sure = (logits.abs() - _SURE_LOGIT).relu()
        self.saturation = self.saturation + too_sure.square().sum(dim=0).mean()
        return answers

    def calls(self, logits: Tensor, asked: Tensor) -> Tensor:
        is_guided = torch.arange(asked.shape[1]) >= self._states * (self.trials - self._guided)
        drawn = self.yes_or_no(logits, asked * ~is_guided)
        return drawn + super().yes_or_no(logits, asked * is_guided)

    def one_of(self, logits: Tensor, asked: Tensor) -> Tensor:
        log_chances = logits.log_softmax(dim=0)
        chances = log_chances.exp()
        drawn = (torch.rand_like(asked) > chances[:-1].cumsum(dim=0)).sum(dim=0)
        answers = self._likeliest_first(super().one_of(logits[..., : self._states], asked), drawn)
        entropy = -_CHOICE_ENTROPY * (chances * log_chances).sum(dim=0)
        self._add(log_chances.gather(0, answers[None])[0], entropy, asked)
        return answers

    def _likeliest_first(self, likeliest: Tensor, drawn: Tensor) -> Tensor:
        return torch.cat([likeliest[:, : self._states], drawn[:, self._states :]], dim=1)

    def _add(self, log_probability: Tensor, entropy: Tensor, asked: Tensor) -> None:
        self.log_probability = self.log_probability + (log_probability * asked).sum(dim=0)
        self.entropy = self.entropy + (entropy * asked).sum(dim=0).mean()
