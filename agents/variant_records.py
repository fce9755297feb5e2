"""What a saved run keeps of the variant that it was trained on, so that it loads with no import."""

from typing import Any, Literal, Self

import numpy as np
from gymnasium import spaces

from irp_gym.errors import InputError
from irp_gym.instances.schema import Generator, Instance, Record
from irp_gym.variants.variant import Outline, Variant

_UNBOUNDED = 1e30  # JSON has no infinity, so this stands for it.


class SpaceRecord(Record):
    """A space of one array, with the least and the greatest value of each of its numbers."""

    kind: Literal["Box", "Discrete", "MultiDiscrete", "MultiBinary"]
    shape: tuple[int, ...]
    low: tuple[float, ...] = ()
    high: tuple[float, ...] = ()

    @classmethod
    def of(cls, space: Any) -> Self:
        bounds = {}
        if isinstance(space, spaces.Box):
            bounds = {"low": space.low, "high": space.high}
        elif isinstance(space, spaces.Discrete | spaces.MultiDiscrete):
            sizes = space.n if isinstance(space, spaces.Discrete) else space.nvec
            bounds = {"low": space.start, "high": space.start + sizes - 1}
        ends = {
            name: np.ravel(each).astype(float).clip(-_UNBOUNDED, _UNBOUNDED).tolist()
            for name, each in bounds.items()
        }
        return cls.parse({"kind": type(space).__name__, "shape": space.shape, **ends})

    def space(self) -> spaces.Space[Any]:
        if self.kind == "MultiBinary":
            return spaces.MultiBinary(self.shape[0] if len(self.shape) == 1 else self.shape)
        ends = np.reshape([self.low, self.high], (2, *self.shape))
        if self.kind == "Box":
            ends = np.where(abs(ends) < _UNBOUNDED, ends, np.copysign(np.inf, ends))
            return spaces.Box(*ends.astype(np.float32))
        low, high = ends.astype(np.int64)
        kind = spaces.Discrete if self.kind == "Discrete" else spaces.MultiDiscrete
        return kind(high - low + 1, start=low)


class VariantRecord(Record):
    """A variant's name and its spaces."""

    name: str
    observation_space: SpaceRecord
    action_space: SpaceRecord

    @classmethod
    def of(cls, variant: Variant) -> Self:
        observations, actions = variant.outline[2:]
        if not isinstance(observations, spaces.Box):
            raise InputError(
                f"{variant}: the agents need each observation as one array, not a "
                f"{type(observations).__name__}. Wrap it in gymnasium.wrappers.FlattenObservation."
            )
        if actions.shape is None:
            raise InputError(f"{variant}: the agents need each action as one number or one array.")
        return cls(
            name=variant.name,
            observation_space=SpaceRecord.of(observations),
            action_space=SpaceRecord.of(actions),
        )

    def variant(self, source: Instance | Generator, options: dict[str, Any]) -> Variant:
        both = self.observation_space.space(), self.action_space.space()
        return Variant(self.name, outline=Outline(source, options, *both))
