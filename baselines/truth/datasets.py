"""Minari datasets whose policy's true cost is known. Minari is imported only to write one."""

import re
import warnings
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from baselines.evaluation.episodes import episode_seeds
from baselines.evaluation.estimates.budget import SampleSize
from baselines.evaluation.policies.wrappers import Wrappers
from baselines.evaluation.reports import evaluate
from baselines.evaluation.state.preserving import layers, preserved
from baselines.methods import policy_for
from baselines.policy import NoExactAnswer
from baselines.results import Report
from baselines.truth.behaviour import Behaviour
from baselines.truth.scores import reference_scores
from baselines.truth.storage import DatasetDraft, new_dataset
from irp_gym.core.env import ProblemEnv, costs_in, flatten_info, unwrap
from irp_gym.errors import InputError, check_size
from irp_gym.helpers.files import PathLike, check_new, check_writable
from irp_gym.helpers.progress import Progress, listening, report_progress
from irp_gym.wrappers import WithoutTimingCost

MAX_EPISODES = 1_000_000
_DATASET_ID = re.compile(r"([-\w]{2,}/)*[-\w]+-v\d+", re.ASCII)


@dataclass(frozen=True)
class Collected:
    """The result of `collect`: a dataset that has been written, and a report on its policy.

    Attributes
    ----------
    dataset_id, path
        Minari's name for the dataset, and the folder that holds it.
    episodes, steps
        The number of episodes and of steps in it.
    report
        The `Report` on the policy that played them, including its random actions.
    """

    dataset_id: str
    path: Path
    episodes: int
    steps: int
    report: Report

    def as_dict(self) -> dict[str, Any]:
        sizes = {"episodes": self.episodes, "steps": self.steps}
        return (
            {"dataset_id": self.dataset_id, "path": str(self.path)} | sizes | self.report.as_dict()
        )


def collect(
    policy: Any,
    env: gym.Env[Any, Any],
    dataset_id: str,
    *,
    episodes: int = 100,
    epsilon: float = 0.0,
    deterministic: bool = True,
    seed: int = 0,
    precision: float | None = None,
    folder: PathLike | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Collected:
    """Play episodes, and write them as a Minari dataset for offline reinforcement learning.

    Each step is stored with the probability of its action. The metadata hold the policy's value,
    which is exact wherever that of `evaluate` is, and Minari's reference scores. This needs Minari,
    which the package's `offline` extra installs.

    Parameters
    ----------
    policy
        Any policy that `evaluate` takes.
    env
        An irp-gym environment of one instance, with no wrappers that change it. A `RewardWrapper`
        is left out, with a warning.
    dataset_id
        Minari's name for the dataset, such as `"irp/tour/optimal-v0"`.
    episodes
        The number of episodes to play.
    epsilon
        The probability that a step's action is drawn uniformly from the distinct actions, in place
        of the policy's own.
    deterministic, precision, progress
        These have the same meaning as for `evaluate`.
    seed
        The seed of the episodes and of the random actions.
    folder
        Where datasets are kept. By default it is Minari's own folder, or `MINARI_DATASETS_PATH`.
    overwrite
        Whether to replace a dataset that has the same name.

    Returns
    -------
    Collected
        The dataset's path and size, and the report on its policy.

    Raises
    ------
    InputError
        If Minari is not installed, if the dataset exists already, or if `env` has a generator,
        replays recorded usage or has a wrapper that changes it.

    Examples
    --------
    >>> import baselines
    >>> import irp_gym
    >>> env = irp_gym.make("scarce-5")
    >>> dataset = baselines.collect(
    ...     "optimal", env, "irp/tour/noisy-v0", episodes=20, epsilon=0.1, folder="datasets"
    ... )  # doctest: +SKIP
    >>> dataset.steps, round(dataset.report.cost, 2)  # doctest: +SKIP
    (100, 217.77)
    """
    _check_request(env, dataset_id, episodes, epsilon)
    SampleSize(precision=precision)  # A bad one is refused before the work.
    path = _new_path(dataset_id, folder, overwrite)
    inner, name = unwrap(env), policy if isinstance(policy, str) else type(policy).__name__
    if isinstance(policy, str):
        policy, epsilon = policy_for(inner.model, policy), 1 if policy == "random" else epsilon
    with listening(progress), new_dataset(path, inner) as draft:
        with preserved(env):
            behaviour = Behaviour(policy, env, epsilon, deterministic, seed)
            _play_into(draft, behaviour, inner, episodes, seed)
        judged = behaviour if epsilon or behaviour.dropped_routes else policy
        report = evaluate(
            judged,
            env,
            deterministic=deterministic,
            seed=seed,
            precision=precision,
            progress=progress,
        )
        metadata = _metadata(dataset_id, name, epsilon, report, inner)
        draft.add_metadata(metadata | reference_scores(inner.model, report, seed))
        steps = draft.steps
    return Collected(dataset_id, path, episodes, steps, report)


def _check_request(env: gym.Env[Any, Any], dataset_id: str, episodes: int, epsilon: float) -> None:
    if not (isinstance(dataset_id, str) and _DATASET_ID.fullmatch(dataset_id)):
        raise InputError(
            f"a dataset's id looks like irp/tour/optimal-v0, not {dataset_id!r}. It ends in a "
            "version, and each folder before its name has two characters or more."
        )
    if not (isinstance(episodes, Integral) and episodes >= 1):
        raise InputError(f"episodes must be a whole number from 1 up, not {episodes!r}.")
    check_size("episodes", episodes, MAX_EPISODES, "Collect fewer.")
    if not (isinstance(epsilon, Real) and 0 <= epsilon <= 1):
        raise InputError(f"epsilon must be a probability, from 0 to 1, not {epsilon!r}.")
    if unwrap(env).generated:
        raise InputError("a dataset is of one instance. Draw one with `irp generate`.")
    if unwrap(env).model.replay:
        raise InputError("every replayed episode is the same. Pass replay=False, or --no-replay.")
    wrappers = Wrappers(env)
    if not wrappers.are_plain or any(isinstance(e, WithoutTimingCost) for e in layers(env)):
        names = "".join(f", such as {type(layer).__name__}" for layer in wrappers.unknown[:1])
        raise InputError(f"a dataset is of the environment itself. Leave out its wrappers{names}.")
    if shaping := [type(layer).__name__ for layer in layers(env) if _changes_rewards(layer)]:
        warnings.warn(
            f"the dataset has the environment's own rewards, without {' or '.join(shaping)}.",
            stacklevel=3,
        )


def _changes_rewards(layer: gym.Env[Any, Any]) -> bool:
    return isinstance(layer, gym.RewardWrapper | gym.wrappers.NormalizeReward)


def _new_path(dataset_id: str, folder: PathLike | None, overwrite: bool) -> Path:
    try:
        import h5py  # noqa: F401
        from minari.storage import get_dataset_path
    except ImportError:
        raise InputError(
            'datasets need Minari. Install it with: pip install "minari[hdf5]"'
        ) from None
    path = get_dataset_path(dataset_id) if folder is None else Path(folder, dataset_id)
    check_new(path, overwrite)
    if path.exists() and not (path / "data" / "metadata.json").is_file():
        raise InputError(f"{path}: is not a dataset, so it is not replaced. Choose another id.")
    check_writable(path)
    return path


def _play_into(
    draft: DatasetDraft, behaviour: Behaviour, env: ProblemEnv[Any], episodes: int, seed: int
) -> None:
    with behaviour.ask.adapter.seeded(seed):
        for done, own_seed in enumerate(episode_seeds(seed, episodes)):
            report_progress(done / episodes, "collecting episodes")
            try:
                draft.add_episode(_episode(behaviour, env, own_seed % 2**63))
            except NoExactAnswer as reason:
                raise InputError(f"its action probabilities cannot be listed: {reason}.") from None


def _episode(behaviour: Behaviour, env: ProblemEnv[Any], seed: int) -> Any:
    """As Minari has it, the infos begin with one for the reset, which here is all zeros."""
    from minari.data_collector import EpisodeBuffer

    model, steps, infos = env.model, [], []
    observations, is_over = [env.reset(seed=seed)[0]], False
    behaviour.reset()
    while not is_over:
        offer, log_probability, own = behaviour.decide(state := env.state)
        action = model.to_actions(offer[None], state[None])[0]
        observation, reward, terminated, truncated, info = env.step(action)
        observations.append(observation)
        steps.append((action, reward, terminated, truncated))
        is_over = terminated or truncated
        facts = flatten_info({"costs": costs_in(info, model)})
        facts |= {
            "action_probability": np.exp(log_probability),
            "log_action_probability": log_probability,
        }
        if isinstance(env.action_space, gym.spaces.Discrete):
            facts["action_probabilities"] = behaviour.probabilities(state, own)
        infos.append(facts)
    actions, rewards, terminations, truncations = map(np.array, zip(*steps, strict=True))
    columns = {
        key: np.array([0 * infos[0][key], *(each[key] for each in infos)]) for key in infos[0]
    }
    return EpisodeBuffer(
        seed=seed,
        observations=np.array(observations),
        actions=actions.astype(env.action_space.dtype),
        rewards=rewards,
        terminations=terminations,
        truncations=truncations,
        infos=columns,
    )


def _metadata(
    dataset_id: str, name: str, epsilon: float, report: Report, env: ProblemEnv[Any]
) -> dict[str, Any]:
    import minari

    exploring = f", with a random action at a share {epsilon:g} of the steps" if epsilon else ""
    return {
        "dataset_id": dataset_id,
        "minari_version": minari.__version__,
        "algorithm_name": name,
        "description": f"The policy {name}{exploring}, on an irp-gym {env.problem}.",
        "epsilon": float(epsilon),
        "discount": env.model.discount,
        "objective": "average" if env.model.averaged else "total",
        "policy_value": -report.cost,
        "report": report.as_dict(),
    }
