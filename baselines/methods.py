"""Each problem's solver, evaluator and built-in policies, looked up from an environment."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym

from baselines.locking import current_model
from baselines.policy import IgnoringCycle, Policy, PolicyQueries, RandomPolicy
from baselines.results import Measurement, Solution, Values
from baselines.results.dynamics import Dynamics
from baselines.tables import Table
from baselines.yardsticks import ControlVariate, LowerBound, RegretTally, Transitions
from irp_gym.core.env import unwrap
from irp_gym.core.metering import THE_SOLVER, note_aid
from irp_gym.core.model import Model, check_switches
from irp_gym.errors import InputError, check_choice
from irp_gym.forwards import keep_old_names
from irp_gym.helpers.arrays import FloatArray


@dataclass(frozen=True)
class Methods:
    """The parts that a problem's folder provides.

    Attributes
    ----------
    solve
        The optimum of a model.
    measure
        A policy's exact cost and regret, given the solution.
    naive_cost
        The exact cost of the rule that scores 0. It raises `NoExactAnswer` if the model has an
        optimum, but too many states for any policy to be measured.
    rules
        The policies that can be asked for by name.
    reproductions
        The published results that can be asked for by name.
    losses
        Q*(s, a) - V*(s) for each of some simulated steps, given the solution.
    tally
        What adds up the regret along simulated episodes, if the solution has a way to.
    control_variate
        What takes the luck out of simulated steps' costs.
    bound
        A lower bound for a model. It takes `seconds`, `quick` and `stop`.
    group_tanks
        A model's tanks, as the bound that the problems of many tanks share needs them.
    is_bound_dear
        Whether a model's best bound takes so long that a report has a `quick` one by default.
    monitor
        A ranking of an environment's customers by what seeing their levels would save. It takes
        `episodes` and `seed`, for where that has to be estimated.
    ignoring_cycles
        The `rules` that take every day to be alike, as their papers do.
    refusing
        For some `rules`, what gives the fields of a model's instance that they have no room for.
    policy_values
        A policy's value functions, given the solution, the policy and a discount.
    dynamics
        The model's states and steps, listed.
    optimal_costs
        A solution's exact cost by kind, for a problem in which stockouts can be traded for cost.
    """

    solve: Callable[[Any], Solution]
    measure: Callable[[Any, PolicyQueries], Measurement]
    naive_cost: Callable[[Any], float]
    rules: dict[str, Callable[[Any], Policy[Any]]]
    reproductions: dict[str, Callable[[], list[Table]]]
    losses: Callable[[Any, Transitions], FloatArray] | None = None
    tally: Callable[[Any], RegretTally | None] | None = None
    control_variate: Callable[[Any], ControlVariate] | None = None
    bound: Callable[..., LowerBound] | None = None
    monitor: Callable[..., Table] | None = None
    ignoring_cycles: tuple[str, ...] = ()
    policy_values: Callable[[Any, PolicyQueries, float], Values] | None = None
    dynamics: Callable[[Any], Dynamics] | None = None
    is_bound_dear: Callable[[Any], bool] = lambda model: False
    refusing: Mapping[str, Callable[[Any], list[str]]] = field(default_factory=dict)
    optimal_costs: Callable[[Any], dict[str, float]] | None = None
    group_tanks: Callable[[Any], Any] | None = None


METHODS: dict[str, Methods] = {}
"""The methods of each problem, by its name. Importing `baselines` fills this in."""


def methods_for(model: Model) -> Methods:
    """The methods of the problem that `model` belongs to."""
    return METHODS[model.instance.problem]


def monitor(env: gym.Env[Any, Any], episodes: int | None = None, seed: int = 0) -> Table:
    """The customers, ranked by what seeing their levels would save."""
    model = current_model(env)
    if (rank := methods_for(model).monitor) is None:
        problems = " or a ".join(name for name, methods in METHODS.items() if methods.monitor)
        raise InputError(f"this needs a {problems} instance, not a {model.instance.problem}.")
    return rank(env, episodes=episodes, seed=seed)


def policy_names(env: gym.Env[Any, Any]) -> list[str]:
    """List the built-in policies for an environment's problem.

    Parameters
    ----------
    env
        An irp-gym environment.

    Returns
    -------
    list of str
        The names that `make_policy` and `evaluate` take for it.

    Examples
    --------
    >>> import baselines
    >>> import irp_gym
    >>> baselines.policy_names(irp_gym.make("scarce-5"))
    ['optimal', 'naive', 'fill-all', 'expected-emptiness', 'random']
    """
    return _policy_names(unwrap(env).model)


def _policy_names(model: Model) -> list[str]:
    return ["optimal", *methods_for(model).rules, "random"]


def make_policy(
    name: str,
    env: gym.Env[Any, Any],
    *,
    ignore_cycle: bool = False,
    ignore_conditions: bool = False,
    **settings: Any,
) -> Policy[Any]:
    """Make one of the built-in policies for an environment's instance.

    Parameters
    ----------
    name
        The policy, such as `"optimal"` or `"fill-all"`. `policy_names` lists the choices.
    env
        An irp-gym environment. With a generator, the policy is for the instance that was drawn at
        the last reset.
    ignore_cycle
        If true, the policy is made for the instance `without_cycle()`, as if every day were alike.
        That shows what it is worth to know a cycle of usage. The policies from the published papers
        are always made in this way, and they warn of it.
    ignore_conditions
        If true, it is made for the instance `without_conditions()`. It then knows any cycle and any
        days off, but nothing of the weather.
    **settings
        The policy's own settings, such as `days` for `"d-day"`.

    Returns
    -------
    Policy
        Call it on an observation to get an action.

    Raises
    ------
    InputError
        If the problem has no such policy, or the policy has no such setting.

    Examples
    --------
    Visit a tank every fourth day, and compare that with the best constant interval.

    >>> import baselines
    >>> import irp_gym
    >>> env = irp_gym.make("refill-small", gauge=False)
    >>> policy = baselines.make_policy("d-day", env, days=4)
    >>> observation, info = env.reset(seed=0)
    >>> int(policy(observation))
    0
    >>> round(baselines.evaluate(policy, env).cost, 2)
    350.0
    >>> round(baselines.evaluate(baselines.make_policy("d-day", env), env).cost, 2)
    223.65
    """
    check_switches(ignore_cycle=ignore_cycle, ignore_conditions=ignore_conditions)
    policy = policy_for(current_model(env), name, ignore_cycle, ignore_conditions, **settings)
    note_aid(f"the policy {name}")
    if policy.caveat and not (ignore_cycle or ignore_conditions):
        warnings.warn(f"{name}: {policy.caveat}.", stacklevel=2)
    return policy


def policy_for(
    model: Model,
    name: str,
    ignore_cycle: bool = False,
    ignore_conditions: bool = False,
    **settings: Any,
) -> Policy[Any]:
    """`make_policy` for a model, with no warning."""
    check_policy_name(name, model)
    methods = methods_for(model)
    if name in methods.refusing and (fields := methods.refusing[name](model)):
        others = ", ".join(each for each in methods.rules if each not in methods.refusing)
        raise InputError(
            f"this instance has {' and '.join(fields)}, which the policy {name!r} and its paper "
            f"leave out. Choose from: {others}."
        )
    believed = model.without_conditions if ignore_conditions else model
    if ignore_cycle or name in methods.ignoring_cycles:
        believed = model.without_cycle
    if believed is not model and name != "random":
        return IgnoringCycle(model, policy_for(believed, name, **settings))
    check_policy_settings(name, model, settings)
    if name == "optimal":
        note_aid(THE_SOLVER)
        return methods.solve(model).policy
    rule: Callable[..., Policy[Any]] = RandomPolicy if name == "random" else methods.rules[name]
    return rule(model, **settings)


def check_policy_settings(name: str, model: Model, settings: Iterable[str]) -> None:
    """Refuse a setting that the built-in policy does not have."""
    if name == "optimal":  # It ignores any.
        return
    rule: Any = RandomPolicy if name == "random" else methods_for(model).rules[name]
    known = list(inspect.signature(rule).parameters)[1:]
    for setting in settings:
        if not known:
            raise InputError(f"{name} has no settings, so leave out {setting!r}.")
        check_choice(f"setting of {name}", setting, known)


def check_policy_name(name: str, model: Model) -> None:
    """Refuse a name that is no built-in policy of the model's problem."""
    own = _policy_names(model)
    suited = [problem for problem, methods in METHODS.items() if name in methods.rules]
    if suited and name not in own:
        fault = f"is for a {' or a '.join(suited)}, not a {model.instance.problem}"
        raise InputError(f"the policy {name!r} {fault}. Choose from: {', '.join(own)}.")
    if name == "pretrained":
        raise InputError("pretrained is an agent. In Python, pass agents.pretrained(env) for it.")
    check_choice("policy", name, own)


def paper_names() -> list[str]:
    """The names that `reproduce` takes."""
    return [name for methods in METHODS.values() for name in methods.reproductions]


def reproduce(paper: str) -> list[Table]:
    """Recompute the results of a published paper, and set them beside the printed figures.

    Parameters
    ----------
    paper
        `"berman-larson"`, `"jaillet"`, `"campbell"` or `"gandhi"`.

    Returns
    -------
    list of Table
        A table for each result, whose notes explain each difference. Print one to read it.

    Examples
    --------
    >>> import baselines
    >>> for table in baselines.reproduce("gandhi"):
    ...     print(table.title)
    Gandhi Figure 4.1: each customer's best level
    Gandhi, Tables 4.2 to 4.8: the cost at each printed level
    Gandhi Figure 4.2: the cycles of §4.1 and §4.2
    Gandhi Figure 4.3: Table 4.9, with other safety levels
    Gandhi Figure 4.4: Table 4.10, with other cost rates for customer 1
    """
    check_choice("paper", paper, paper_names())
    methods = next(each for each in METHODS.values() if paper in each.reproductions)
    return methods.reproductions[paper]()


keep_old_names(__name__)
