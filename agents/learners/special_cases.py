"""The kinds of instance that have a table of their own in the settings files."""

from agents.learners.learner import Settings
from agents.learners.rollout import MAX_LENGTH
from irp_gym.instances.schema import Document
from irp_gym.refill.instance import RefillInstance
from irp_gym.tour.instance import TourInstance

SPECIAL_CASES = ("one-tour", "long-refill")
_GAUSSIAN_SETTINGS = {"log_std_init", "final_log_std", "use_sde"}


def special_case(source: Document, given: Settings) -> str | None:
    """The name of the table for `source`, if it has one that suits the user's `given` settings."""
    if isinstance(source, TourInstance) and not _asks_for_plain_network(given):
        return "one-tour"
    if isinstance(source, RefillInstance) and source.days > MAX_LENGTH:
        return "long-refill"
    return None


def _asks_for_plain_network(given: Settings) -> bool:
    return (
        given.get("network") == "plain"
        or given.get("actions", "discrete") != "discrete"
        or not _GAUSSIAN_SETTINGS.isdisjoint(given)
    )
