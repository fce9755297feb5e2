"""Calling policies as their users have them: with keywords, in torch, or wrongly."""

import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO

import baselines
from baselines import batched, evaluate
from irp_gym import InputError, make
from tests.baselines.evaluation.support import TOUR, PassesThrough, small_network

pytestmark = pytest.mark.usefixtures("short_check")


class EveryThirdDay:
    def predict(self, observation, state, episode_start, deterministic):
        day = 1 if episode_start[0] else state + 1
        return int(day % 3 == 0), day


@pytest.mark.slow
def test_keywords_pass_through_to_models_that_take_them_and_to_those_that_do_not():
    tour, refill = make("scarce-5"), make("refill-small")
    models = [(kind("MlpPolicy", tour, **small_network()), tour) for kind in (MaskablePPO, PPO)]
    for model, env in [*models, (EveryThirdDay(), refill)]:
        own, through = (evaluate(p, env, episodes=5) for p in (model, PassesThrough(model)))
        assert through.as_dict() == own.as_dict()
        assert not own.exact or evaluate(model.predict, env).cost == own.cost
    assert own.costs["visit"] == 19 * refill.unwrapped.instance.visit_cost


class Elsewhere(torch.Tensor):
    """Stands for a tensor on a GPU, which NumPy cannot read until it is moved."""

    def numpy(self):
        raise TypeError("can't convert this tensor to numpy. Use Tensor.cpu() first.")

    __array__ = numpy

    def cpu(self):
        return self.as_subclass(torch.Tensor)


@pytest.mark.slow
@pytest.mark.parametrize("actions", ["discrete", "continuous"])
def test_tensors_may_live_on_another_device(actions):
    env = make(TOUR, actions=actions)
    model = PPO("MlpPolicy", env, **small_network())
    greedy, sampled = (evaluate(model, env, deterministic=d).cost for d in (True, False))

    def far_away(observation):
        return torch.as_tensor(model.predict(observation, deterministic=True)[0]).as_subclass(
            Elsewhere
        )

    assert evaluate(far_away, env).cost == evaluate(batched(far_away), env).cost == greedy
    model.policy.action_net.register_forward_hook(lambda *call: call[2].as_subclass(Elsewhere))
    assert evaluate(model, env, deterministic=False).cost == sampled


def test_what_is_not_a_policy_gets_advice_that_works():
    class Logits(torch.nn.Linear):
        def forward(self, observation):
            return super().forward(torch.as_tensor(observation))

    class Acts(Logits):
        def forward(self, observation):
            return super().forward(observation).argmax()

    class OnlyActions:
        def predict(self, observation):
            return 1

    env, module = make(TOUR), Acts(3, 13)
    plain = torch.nn.Linear(3, 13)
    plain.load_state_dict(module.state_dict())
    for policy in (plain, Logits(3, 13), OnlyActions(), object()):
        with pytest.raises(InputError, match=r"baselines\.batched") as refused:
            evaluate(policy, env)
    advice = "if True:\n" + str(refused.value).split("\n\n")[1]
    exec(advice, names := {"baselines": baselines, "torch": torch, "module": plain})
    assert evaluate(names["policy"], env).cost == evaluate(module, env).cost
