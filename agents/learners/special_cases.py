"""The kinds of instance that have a table of their own in the settings files."""

from agents.learners.learner import Settings
from agents.learners.rollout import MAX_LENGTH
from irp_gym.instances.schema import Document
from irp_gym.many_tanks.generator import BaseFleetGenerator
from irp_gym.many_tanks.instance import BaseFleetInstance
from irp_gym.many_tanks.routing.exact import MAX_ROUTED_EXACTLY
from irp_gym.refill.instance import RefillInstance
from irp_gym.tour.instance import TourInstance
from irp_gym.variants.variant import Variant

SPECIAL_CASES = ("one-tour", "long-refill", "large-fleet")
_PLAIN_SETTINGS = {"time_ramps", "log_std_init", "final_log_std", "use_sde"}


def special_case(source: Document, given: Settings) -> str | None:
    """The name of the table for `source`, if it has one that suits the user's `given` settings."""
    if isinstance(source, TourInstance) and _allows_network_for("discrete", given):
        return "one-tour"
    if (
        isinstance(source, RefillInstance)
        and source.days > MAX_LENGTH
        and "time_ramps" not in given
    ):
        return "long-refill"
    if _customers_of_fleet(source) > MAX_ROUTED_EXACTLY and _allows_network_for("visits", given):
        return "large-fleet"
    return None


def special_case_of_variant(variant: Variant, given: Settings) -> str | None:
    """Those tables' networks have to know what each number of an observation means."""
    if not all(variant.keeps_spaces):
        return None
    source, options, *_ = variant.outline
    return special_case(
        source, {name: options[name] for name in options.keys() & {"actions"}} | given
    )


def _allows_network_for(actions: str, given: Settings) -> bool:
    """Whether the user has asked for nothing that only the plain network has."""
    return (
        given.get("network") != "plain"
        and given.get("actions", actions) == actions
        and _PLAIN_SETTINGS.isdisjoint(given)
    )


def _customers_of_fleet(source: Document) -> int:
    if isinstance(source, BaseFleetGenerator):
        return source.most_customers
    return len(source.customers) if isinstance(source, BaseFleetInstance) else 0
