"""What `fleet-net` and `fleet-actor` share as learners."""

from typing import Any, ClassVar

import gymnasium as gym

from agents.learners.fleet_net.true_trials import check_variant
from agents.learners.learner import Learner, Options, Settings
from irp_gym.core.env import unwrap
from irp_gym.errors import InputError
from irp_gym.instances.schema import Generator
from irp_gym.many_tanks.model import BaseFleetModel
from irp_gym.problems import problem_of
from irp_gym.variants.variant import Loaded, source_of

MAX_ACTIVATIONS = 2**27  # In one update, whose memory grows with them.


class GraphLearner(Learner):
    """Beside its observations, it reads the roads and the sizes of the tanks and the vehicles."""

    name: ClassVar[str]
    file_name = "model.pt"
    needs_one_instance = False
    takes_variants = True
    view: BaseFleetModel

    def __init__(self, source: Loaded, options: Options, settings: Settings, seed: int) -> None:
        if problem_of(inside := source_of(source)).name not in ("fleet", "dispatch"):
            raise InputError(
                f"{self.name} is for fleets and dispatches, not for a {inside.problem}. Use ppo."
            )
        super().__init__(source, options, settings, seed)
        if self.options["features"] != "customers":
            raise InputError(f'{self.name} needs features="customers".')
        if self.view.continuous:
            raise InputError(f'{self.name} trains on actions="discrete" or "visits".')

    @property
    def spaces(self) -> tuple[gym.Space[Any], gym.Space[Any]]:
        """In a variant that adds to the observation, it reads that of the environment inside."""
        return self.view.observation_space, self.view.action_space

    @property
    def has_usual_spaces(self) -> bool:
        return True

    def check_variant(self) -> None:
        assert self.variant is not None
        check_variant(self.variant.with_options(**self.options))

    def refuse_to_act_on_a_generator(self) -> None:
        if isinstance(self.source, Generator):
            raise InputError(
                f"{self.name} needs the roads of the fleet that it serves. Use agent.for_env(env)."
            )

    def can_serve(self, env: gym.Env[Any, Any]) -> bool:
        return unwrap(env).problem == self.view.instance.problem
