"""Callbacks for a user's own Stable-Baselines3 training."""

from typing import Any

import gymnasium as gym
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecNormalize

from agents.critics import CriticError, check_critic, critic_error
from agents.vec_env import NativeVecEnv, centre_on_groups
from baselines.evaluation.exact import LIGHT, Effort
from baselines.evaluation.policies.wrappers import Wrappers
from baselines.evaluation.reports import assess
from baselines.results import MeanReport, Report
from irp_gym.errors import InputError
from irp_gym.helpers.files import PathLike

_DRAWS = 10  # Instances of a generator behind each evaluation. More are steadier, and slower.


def logged_figures(report: Report | MeanReport) -> dict[str, float]:
    """A report's figures under the names that a training log gives them, such as `exact/gap`."""
    group = "exact" if report.exact else "estimate"
    names = ("cost", "gap", "gap_at_most", "score")
    figures = {f"{group}/{name}": getattr(report, name) for name in names}
    return {name: value for name, value in figures.items() if value is not None}


class GapCallback(BaseCallback):
    """A Stable-Baselines3 callback that evaluates the model as it trains, and at the end.

    It logs `exact/cost`, `exact/gap` and `exact/score` to the model's logger, and so to TensorBoard
    where that is on. Figures that had to be simulated go under `estimate/`.

    Parameters
    ----------
    env
        The single environment to evaluate in. It is left as it was, so it may be the one that the
        model trains in.
    every
        The number of steps between two evaluations.
    vec_normalize
        A model that trains in a `VecNormalize` is evaluated with its current statistics, unless
        this says otherwise. It takes the same values as for `baselines.evaluate`.
    critic
        Whether to log `exact/critic_error` and `exact/critic_bias` too. They are the root mean
        square and the mean of the critic's cost to go minus the true one, over the states that the
        policy meets. This needs a problem on which the policy can be evaluated exactly.

    Attributes
    ----------
    history
        A pair for each evaluation: the number of steps, and the report.
    critic_history
        With `critic=True`, a pair for each evaluation: the number of steps, and an object with the
        critic's `error` and `bias`.

    Examples
    --------
    The last evaluation comes after the final update of the network.

    >>> from stable_baselines3 import PPO
    >>> import agents
    >>> import irp_gym
    >>> env = irp_gym.make("scarce-5")
    >>> callback = agents.GapCallback(env, every=200)
    >>> model = PPO("MlpPolicy", env, n_steps=256, seed=0).learn(512, callback=callback)
    >>> [(steps, report.exact) for steps, report in callback.history]
    [(200, True), (400, True), (512, True)]
    """

    def __init__(
        self,
        env: gym.Env[Any, Any],
        every: int = 10_000,
        *,
        vec_normalize: VecNormalize | PathLike | bool | None = None,
        critic: bool = False,
    ) -> None:
        super().__init__()
        if every < 1:
            raise InputError(f"every must be at least 1 step, not {every}.")
        Wrappers(env)  # Refuses an unsuitable environment now, not in mid-training.
        self._env, self._every, self._last_logged_step = env, every, 0
        self._vec_normalize, self._critic = vec_normalize, critic
        self.critic_history: list[tuple[int, CriticError]] = []
        self.history: list[tuple[int, Report | MeanReport]] = []

    def _on_training_start(self) -> None:
        if self._critic:  # This also refuses an unsuitable model or problem before any training.
            check_critic(self.model)
            self._log_critic()
        self._last_logged_step = self.num_timesteps

    def _on_step(self) -> bool:
        if self.num_timesteps - self._last_logged_step >= self._every:
            self._log(LIGHT)
        return True

    def _on_training_end(self) -> None:
        self._log()

    def _log(self, effort: Effort | None = None) -> None:
        report = assess(self.model, self._env, _DRAWS, effort, vec_normalize=self._statistics)
        self._last_logged_step = self.num_timesteps
        self.history.append((self.num_timesteps, report))
        for name, value in logged_figures(report).items():
            self.logger.record(name, value)
        if self._critic:
            self._log_critic()
        self.logger.dump(self.num_timesteps)

    def _log_critic(self) -> None:
        found = critic_error(self.model, self._env, self._statistics, LIGHT)
        self.critic_history.append((self.num_timesteps, found))
        for name, value in found._asdict().items():
            self.logger.record(f"exact/critic_{name}", value)

    @property
    def _statistics(self) -> Any:
        return self.training_env if self._vec_normalize is None else self._vec_normalize


class GroupAdvantages(BaseCallback):
    """A Stable-Baselines3 callback that lowers the variance of the policy gradient.

    In a `NativeVecEnv` with `copies_per_draw` above 1, groups of copies meet the same random levels
    or usage. This callback subtracts the mean advantage of each group from the advantages of its
    copies, which removes the noise that they share.

    It is for PPO, MaskablePPO and A2C. The number of copies must be a multiple of
    `copies_per_draw`. Otherwise, it raises an `InputError` when training starts.

    Examples
    --------
    >>> from stable_baselines3 import PPO
    >>> import agents
    >>> envs = agents.NativeVecEnv("scarce-5", n_envs=32, copies_per_draw=8)
    >>> model = PPO("MlpPolicy", envs, n_steps=10, batch_size=160, gamma=1, seed=0)
    >>> model.learn(640, callback=agents.GroupAdvantages()).num_timesteps
    640
    """

    def _on_training_start(self) -> None:
        env = self.training_env.unwrapped
        self._group = env.native.copies_per_draw if isinstance(env, NativeVecEnv) else 1
        if self._group < 2 or env.num_envs % self._group:
            raise InputError(
                "GroupAdvantages needs a NativeVecEnv whose copies_per_draw is above 1, and "
                "divides n_envs."
            )
        self._buffer: Any = getattr(self.model, "rollout_buffer", None)
        if self._buffer is None:
            raise InputError(f"{type(self.model).__name__} has no advantages. Use PPO or A2C.")

    def _on_step(self) -> bool:
        return True

    def _on_rollout_end(self) -> None:
        centre_on_groups(self._buffer.advantages, self._group)
