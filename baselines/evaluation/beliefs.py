"""Which instance a policy believes, when it is tested on another.

A policy *believes* the instance whose probabilities and costs it goes by. It can come by them in
two ways: when it is made or trained, and from features of its observation, such as a customer's
mean usage. The cost of a wrong model is found only if both come from the wrong instance.
"""

from typing import Any

import gymnasium as gym

from baselines.evaluation.policies.state_policy import StatePolicy
from baselines.methods import policy_for
from baselines.policy import Believing, IgnoringCycle, Policy
from irp_gym.core.env import unwrap
from irp_gym.core.model import Model
from irp_gym.errors import InputError
from irp_gym.helpers.arrays import FloatArray
from irp_gym.instances.schema import Generator, Instance, refuse_a_generator
from irp_gym.problems import make
from irp_gym.readers.loading import Source
from irp_gym.variants.variant import load_case, source_of

_READS_INSIDE = (
    "it sees the observation of the environment inside the wrappers, with anything that they hide"
)
_READS_THIS_ONE = (
    "it was trained on another instance, but its observations tell it this one's probabilities and "
    "costs. To keep those from it, say which instance it `believes`"
)


class AsBelieved(gym.ObservationWrapper[Any, Any, Any]):
    """Show each state as the `believed` model would."""

    def __init__(self, env: gym.Env[Any, Any], believed: Model) -> None:
        super().__init__(env)
        self.believed, self._model = believed, unwrap(env).model
        self._is_alike = _shows_alike(self._model, believed)
        if not self._is_alike:
            if env.observation_space != self._model.observation_space:
                raise InputError(
                    "believes: the two instances show a state differently, and a wrapper has "
                    'changed the observation. Use features="basic", or leave the wrapper out.'
                )
            self.observation_space = believed.observation_space

    def observation(self, observation: FloatArray) -> FloatArray:
        if self._is_alike:
            return observation
        states = self._model.states_of(observation[None])
        return self.believed.observe(self._model.states_in(self.believed, states))[0]


def as_believed(
    policy: Any, env: gym.Env[Any, Any], believes: Source | None
) -> tuple[Any, gym.Env[Any, Any]]:
    """The policy and the environment to judge it in, if it `believes` another instance."""
    if believes is None:
        return policy, env
    model, believed_env = unwrap(env).model, believed_environment(env, believes)
    believed = unwrap(believed_env).model
    if isinstance(policy, str):
        policy = policy_for(believed, policy)
    if not isinstance(policy, Policy) or not getattr(policy, "has_usual_spaces", True):
        return policy, AsBelieved(env, believed)
    inner = policy.for_env(believed_env) if hasattr(policy, "for_env") else policy
    if isinstance(getattr(inner, "source", None), Generator):  # It knows only what it is shown.
        return policy, AsBelieved(env, believed)
    if fields := _differences(inner.model.instance, believed.instance):
        raise InputError(f"believes: the policy was made for an instance with another {fields}.")
    believing = Believing(model, inner)
    believing.variant = policy.variant
    return believing, env


def believed_environment(env: gym.Env[Any, Any], believes: Source) -> gym.Env[Any, Any]:
    """That instance's environment, with the options of `env`. It must fit `env`'s states."""
    core, believed = unwrap(env), source_of(load_case(believes))
    for source in (believed, core.source):
        refuse_a_generator(source)
    why: str | None = "they differ in the problem"
    if believed.problem == core.problem:
        options = {name: value for name, value in core.model.options.items() if name != "replay"}
        believed_env = make(believed, **options)
        if (why := core.model.why_not_believed(unwrap(believed_env).model)) is None:
            return believed_env
    raise InputError(f"a policy cannot believe that instance and act in this one, since {why}.")


def can_believe(env: gym.Env[Any, Any], believes: Source) -> bool:
    try:
        believed_environment(env, believes)
    except InputError:
        return False
    return True


def fitted(policy: Any, model: Model) -> Any:
    """A built-in policy for another instance would misread ages that have another scale here."""
    made_for = getattr(policy, "model", None) if isinstance(policy, Policy) else None
    is_built_in = type(policy).__module__.startswith("baselines.")
    if not (is_built_in and made_for and made_for.resolution != model.resolution):
        return policy
    is_alike = made_for.options == model.options and model.why_not_believed(made_for) is None
    return Believing(model, policy) if is_alike else policy


def _shows_alike(model: Model, other: Model) -> bool:
    """Whether every state has the same observation in both."""
    conditions = [
        [condition.name for condition in getattr(each.instance, "conditions", None) or ()]
        for each in (model, other)
    ]
    return (
        not _tells_the_instance(model)
        and (model.resolution, model.cycle) == (other.resolution, other.cycle)
        and conditions[0] == conditions[1]
    )


def _tells_the_instance(model: Model) -> bool:
    return model.options.get("features", "basic") != "basic"


def in_words(policy: Any, queries: StatePolicy) -> tuple[str | None, list[str]]:
    """A report's `believes`, and its caveats about the `policy` as it was given."""
    model, core = queries.model, queries.wrappers.core
    caveats = [policy.caveat] if isinstance(policy, Policy) and policy.caveat else []
    believed = _instance_believed(policy, queries)
    believes = None if believed is None else "this instance"
    if isinstance(believed, Generator):
        believes = "a generator"
    elif believed is not None and (fields := _differences(believed, model.instance)):
        is_told = _tells_the_instance(model) or queries.policy is not policy
        if hasattr(policy, "for_env") and is_told and _shown_as(queries) is None:
            caveats.append(_READS_THIS_ONE)
        else:
            believes = "another instance"
            caveats.append(f"it believes an instance that differs from this one in {fields}")
    trained_on = policy.variant if isinstance(policy, Policy) else None
    if trained_on and trained_on.name != getattr(core.variant, "name", None):
        caveats.append(f"it was trained on {trained_on}")
    elif believes and core.variant and not trained_on and not queries.wrappers.are_plain:
        believes = believes.replace("this instance", "the unchanged problem")
        caveats.append("it plans for the unchanged problem")
    return believes, [*caveats, _READS_INSIDE] if queries.adapter.reads_inside else caveats


def _shown_as(queries: StatePolicy) -> Model | None:
    return getattr(queries.adapter.env, "believed", None)


def _instance_believed(policy: Any, queries: StatePolicy) -> Instance | Generator | None:
    if shown := _shown_as(queries):
        return shown.instance
    if not isinstance(policy, Policy) or not hasattr(policy, "model"):
        return None
    if isinstance(policy, Believing) and not isinstance(policy, IgnoringCycle):
        policy = policy.inner
    return getattr(policy, "source", policy.model.instance)


def _differences(believed: Instance, instance: Instance) -> str:
    """The fields in which they differ, as text. A customer's field stands for every customer's."""
    if believed is instance or believed == instance:
        return ""
    one, other = believed.as_dict(), instance.as_dict()
    fields = _keys_that_differ(one, other)
    if "customers" in fields and len(one["customers"]) == len(other.get("customers", ())):
        pairs = zip(one["customers"], other["customers"], strict=True)
        fields = fields - {"customers"} | {
            key for pair in pairs for key in _keys_that_differ(*pair)
        }
    return " and ".join(sorted(fields - {"name", "description", "gauge"}))


def _keys_that_differ(one: dict[str, Any], other: dict[str, Any]) -> set[str]:
    return {key for key in one.keys() | other.keys() if one.get(key) != other.get(key)}
