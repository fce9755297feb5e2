"""The module paths and names of earlier releases, forwarded to where they are now.

Importing `irp_gym` installs an importer that answers an old path with the new module. A module
that kept its path but lost a name ends with `keep_old_names(__name__)`.
"""

import sys
import warnings
from collections.abc import Callable, Sequence
from functools import wraps
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def _moved(old: str, new: str, modules: str) -> dict[str, str]:
    """The entries for some `modules` that went from one package to another."""
    return {f"{old}.{name}": f"{new}.{name}" for name in modules.split()}


# An entry is `module` or `module:name`. A name with no entry follows its module.
_SINCE_0_1 = {
    "irp_gym.arrays": "irp_gym.helpers.arrays",
    "irp_gym.arrays:Amount": "irp_gym.helpers.arrays:Steps",
    "irp_gym.arrays:Array": "irp_gym.helpers.arrays:AnyArray",
    "irp_gym.arrays:rows": "irp_gym.helpers.arrays:stack_columns",
    "irp_gym.env": "irp_gym.core.env",
    "irp_gym.env:borrowed": "irp_gym.core.env:restoring_episode",
    "irp_gym.env:core": "irp_gym.core.env:unwrap",
    "irp_gym.files": "irp_gym.helpers.files",
    "irp_gym.files:replacing": "irp_gym.helpers.files:atomic_write",
    "irp_gym.fleet.formats": "irp_gym.readers.field_files",
    "irp_gym.fleet.formats:parse_field_file": "irp_gym.fleet.deterministic:parse_field_file",
    "irp_gym.fleet.formats:read_field_file": "irp_gym.fleet.deterministic:read_field_file",
    "irp_gym.geography": "irp_gym.instances.geography",
    "irp_gym.interrupts": "irp_gym.helpers.interrupts",
    "irp_gym.laws": "irp_gym.instances.distributions",
    "irp_gym.laws:GridLaw": "irp_gym.instances.distributions:GridDistribution",
    "irp_gym.laws:LevelLaw": "irp_gym.instances.distributions:LevelDistribution",
    "irp_gym.laws:UsageLaw": "irp_gym.instances.distributions:UsageDistribution",
    "irp_gym.loading": "irp_gym.readers.loading",
    "irp_gym.loading:make": "irp_gym.problems:make",
    "irp_gym.logs": "irp_gym.readers.logs",
    "irp_gym.logs.estimation": "irp_gym.readers.logs.estimation",
    "irp_gym.logs.fitting": "irp_gym.readers.logs.fitting",
    "irp_gym.logs.reading": "irp_gym.readers.logs.reading",
    "irp_gym.model": "irp_gym.core.model",
    "irp_gym.problems:document_types": "irp_gym.instances.kinds:document_types",
    "irp_gym.routes": "irp_gym.core.routes",
    "irp_gym.routes:circuit": "irp_gym.core.routes:giant_tour",
    "irp_gym.scene": "irp_gym.core.scene",
    "irp_gym.schema": "irp_gym.instances.schema",
    "irp_gym.settings": "irp_gym.readers.settings",
    "irp_gym.sheets": "irp_gym.readers.sheets",
    "irp_gym.sheets.columns": "irp_gym.readers.sheets.columns",
    "irp_gym.sheets.customers": "irp_gym.readers.sheets.customers",
    "irp_gym.sheets.dates": "irp_gym.readers.sheets.dates",
    "irp_gym.sheets.dates:Moments": "irp_gym.readers.sheets.dates:Timestamps",
    "irp_gym.sheets.numbers": "irp_gym.readers.sheets.numbers",
    "irp_gym.sheets.reader": "irp_gym.readers.sheets.reader",
    "irp_gym.sheets.reader:Spelling": "irp_gym.readers.sheets.reader:FileConventions",
    "irp_gym.sheets.writer": "irp_gym.readers.sheets.writer",
    "irp_gym.text": "irp_gym.helpers.text",
    "irp_gym.vector": "irp_gym.core.vector",
    "irp_gym.vector:Draws": "irp_gym.core.vector:UniformDraws",
    "baselines.api": "baselines.evaluation.reports",
    "baselines.api:make_policy": "baselines.methods:make_policy",
    "baselines.api:optimum_and_naive_cost": (
        "baselines.evaluation.references:optimum_and_naive_cost"
    ),
    "baselines.api:paper_names": "baselines.methods:paper_names",
    "baselines.api:policy_names": "baselines.methods:policy_names",
    "baselines.api:reproduce": "baselines.methods:reproduce",
    "baselines.api:solve": "baselines.optimum:solve",
    "baselines.methods:lower_bound": "baselines.optimum:lower_bound",
    "baselines.methods:solve": "baselines.optimum:solve",
    "baselines.asking": "baselines.evaluation.policies.state_policy",
    "baselines.asking:Asker": "baselines.evaluation.policies.state_policy:StatePolicy",
    "baselines.asking:Caller": "baselines.evaluation.policies.adapter:PolicyAdapter",
    "baselines.distributions": "baselines.evaluation.policies.stable_baselines",
    "baselines.distributions:network_chances": (
        "baselines.evaluation.policies.stable_baselines:network_distribution"
    ),
    "baselines.fleet.bellman:Deliveries": "baselines.fleet.exact.bellman:DeliverySearch",
    "baselines.fleet.bellman:Usage": "baselines.fleet.exact.bellman:UsageOperator",
    "baselines.fleet.bellman:tank_moves": "baselines.fleet.exact.bellman:tank_transitions",
    "baselines.fleet.evaluator:MAX_CHOICES": "baselines.many_tanks.chain:MAX_CHOICES",
    "baselines.fleet.evaluator:MAX_STATES_TO_PLAN": "baselines.many_tanks.chain:MAX_STATES_TO_PLAN",
    "baselines.fleet.solver:DAMPING": "baselines.many_tanks.iteration:DAMPING",
    "baselines.fleet.solver:TOLERANCE": "baselines.many_tanks.iteration:TOLERANCE",
    "baselines.fleet.planner:Day": "baselines.fleet.planners.planner:DayPlan",
    "baselines.planning.annealing:Data": "baselines.planning.annealing:SearchData",
    "baselines.planning.annealing:Scratch": "baselines.planning.annealing:Workspace",
    "baselines.planning.annealing:State": "baselines.planning.annealing:SearchState",
    "baselines.planning.phase_one:Terms": "baselines.planning.phase_one:CostTerms",
    "baselines.planning.program:Answer": "baselines.planning.program:ProgramResult",
    "baselines.policy:Chances": "baselines.policy:ActionDistribution",
    "baselines.policy:encode": "baselines.policy:encode_offers",
    "baselines.policy:joint": "baselines.policy:joint_distribution",
    "baselines.simulation": "baselines.evaluation.simulation",
    "baselines.wrappers": "baselines.evaluation.policies.wrappers",
    "agents.afterstate": "agents.learners.afterstate",
    "agents.afterstate.fleet": "agents.learners.afterstate.fleet",
    "agents.afterstate.tour": "agents.learners.afterstate.tour",
    "agents.agent": "agents.learners.agent",
    "agents.algorithms": "agents.learners.algorithms",
    "agents.isolation": "agents.learners.isolation",
    "agents.learner": "agents.learners.learner",
    "agents.networks": "agents.learners.networks",
    "agents.networks:Ramps": "agents.learners.networks:PiecewiseLinearFeatures",
    "agents.q_learning": "agents.learners.q_learning",
    "agents.runs:check_room": "agents.runs:check_run_folder",
    "agents.stable_baselines": "agents.learners.stable_baselines",
    "agents.stable_baselines:Fade": "agents.learners.stable_baselines:BudgetSchedule",
    "agents.tuned": "agents.learners.tuned",
}
_MOVES = "irp_gym.many_tanks.routing.moves"
_SINCE_0_2 = {
    **_moved("irp_gym.fleet", "irp_gym.many_tanks", "features map places"),
    **_moved("irp_gym.fleet", "irp_gym.many_tanks.routing", "kernel network"),
    **_moved(
        "irp_gym.fleet.kernel",
        "irp_gym.many_tanks.routing.kernel",
        "day insertion loading running savings shortening tables trips",
    ),
    **_moved(
        "baselines.fleet",
        "baselines.many_tanks",
        "bound chain dynamics iteration leaping look_ahead values visits",
    ),
    **_moved(
        "baselines.fleet.bound",
        "baselines.many_tanks.bound",
        "cuts deliveries group grouping highs laps master roads search",
    ),
    **_moved("baselines.fleet", "baselines.fleet.exact", "bellman evaluator solver"),
    **_moved("baselines.fleet", "baselines.fleet.planners", "planner separable"),
    **_moved(
        "baselines.fleet.look_ahead",
        "baselines.many_tanks.look_ahead",
        "annealing running scheduling settings",
    ),
    **_moved("baselines.fleet.look_ahead", _MOVES, "plan shortening slots"),
    **_moved("baselines.fleet", "baselines.fleet.papers", "adp formulas rolling_horizon two_phase"),
    "irp_gym.dispatch.beliefs:KnownAgeAndPlace": "irp_gym.dispatch.beliefs:KnownAgeAndDay",
    "irp_gym.dispatch.routing:Plan": "irp_gym.dispatch.routing:DayRoutes",
    "irp_gym.fleet.base_model": "irp_gym.many_tanks.model",
    "irp_gym.fleet.env:M": "irp_gym.many_tanks.env:M",
    "irp_gym.fleet.exact_routing": "irp_gym.many_tanks.routing.exact",
    "irp_gym.fleet.exact_routing:MAX_CUSTOMERS": (
        "irp_gym.many_tanks.routing.exact:MAX_ROUTED_EXACTLY"
    ),
    "irp_gym.fleet.generator:BaseFleetGenerator": (
        "irp_gym.many_tanks.generator:UniformFleetGenerator"
    ),
    "irp_gym.fleet.exact_routing:partitions": "irp_gym.many_tanks.routing.itineraries:partitions",
    "irp_gym.fleet.instance:MAX_SATELLITES": "irp_gym.many_tanks.instance:MAX_SATELLITES",
    "irp_gym.fleet.kernel.tables:Tanks": "irp_gym.many_tanks.costs:TankCosts",
    "irp_gym.fleet.quick_routing": "irp_gym.many_tanks.routing.quick",
    "irp_gym.fleet.tanks": "irp_gym.fleet.costs",
    "baselines.dispatch.bellman:VisitSearch": "baselines.many_tanks.visits:VisitSearch",
    "baselines.dispatch.detours:MAX_CUSTOMERS": "baselines.dispatch.detours:MAX_SOLVED_EXACTLY",
    "baselines.fleet.bellman:along_each_axis": "baselines.many_tanks.process:along_each_axis",
    "baselines.fleet.bellman:moves_by_place": "baselines.fleet.exact.bellman:tank_moves_of",
    "baselines.fleet.chain:Effects": "baselines.many_tanks.process:Effects",
    "baselines.fleet.districts.states": "baselines.many_tanks.districts.states",
    "baselines.fleet.dynamics:dynamics": "baselines.fleet.exact.evaluator:dynamics",
    "baselines.fleet.intervals:Cycle": "baselines.fleet.intervals:Interval",
    "baselines.fleet.intervals:cycles": "baselines.fleet.intervals:intervals",
    "baselines.fleet.intervals:cycles_with_stock_carried_over": (
        "baselines.fleet.intervals:intervals_with_stock_carried_over"
    ),
    "baselines.fleet.look_ahead.cycles": "baselines.many_tanks.look_ahead.tables",
    "baselines.fleet.look_ahead.plan:Fleet": f"{_MOVES}.fleet:Fleet",
    "baselines.fleet.look_ahead.plan:Plan": f"{_MOVES}.plan:LinkedPlan",
    "baselines.fleet.look_ahead.policy": "baselines.fleet.planners.look_ahead",
    "baselines.fleet.look_ahead.stretches": "baselines.fleet.planners.stretches",
    "baselines.fleet.look_ahead.stretches:COST": "baselines.many_tanks.look_ahead.tables:COST",
    "baselines.fleet.look_ahead.stretches:LEFT": "baselines.many_tanks.look_ahead.tables:LEFT",
    "baselines.fleet.lookahead": "baselines.fleet.exact.greedy",
    "baselines.fleet.lookahead:Lookahead": "baselines.fleet.exact.greedy:GreedyDeliveries",
    "baselines.fleet.lookahead:MAX_CUSTOMERS": "baselines.fleet.exact.greedy:MAX_SMALL_FLEET",
    "baselines.fleet.papers:campbell": "baselines.fleet.papers.reproductions:campbell",
    "baselines.fleet.separable_cycle": "baselines.fleet.planners.separable",
    "baselines.fleet.separable_cycle:SeparableByPlace": (
        "baselines.fleet.planners.separable:SeparableValues"
    ),
    "baselines.fleet.tank:tanks_by_place": "baselines.fleet.tank:tank_days",
    "baselines.fleet.values:policy_values": "baselines.fleet.exact.evaluator:policy_values",
    "baselines.planning.clusters:Tanks": "baselines.planning.clusters:SteadyTanks",
    "baselines.planning.phase_one:Tanks": "baselines.planning.clusters:SteadyTanks",
    "baselines.tables:fit_table": "baselines.log_tables:fit_table",
    "baselines.tables:pattern_tables": "baselines.log_tables:pattern_tables",
    "baselines.tables:reading_table": "baselines.log_tables:reading_table",
    **_moved(
        "agents.learners.fleet_net",
        "agents.learners.fleet_actor",
        "actor amounts answers critic experience layers",
    ),
    **{
        f"agents.learners.fleet_net.{name}": f"agents.learners.fleet_actor.{name}"
        for name in ("learner:actor_loss", "learner:critic_loss", "policy:Dispatcher")
    },
    "agents.learners.fleet_net.policy:FleetNetPolicy": (
        "agents.learners.fleet_actor.policy:FleetActorPolicy"
    ),
}
FORWARDS = _SINCE_0_1 | _SINCE_0_2

# Stored models and students' copies of the course name these, and their users cannot change that.
WITHOUT_WARNING = ("agents.networks", "agents.stable_baselines", "baselines.fleet.solver")
# A warning blames the first caller outside these.
_MACHINERY = (__name__, "importlib", "irp_gym.helpers.late_imports")


def _warn_of_move(old: str, new: str, release: str = "0.1") -> None:
    """Warn the code that used the old name, and say what became of a module's other names."""
    if old.startswith(WITHOUT_WARNING):
        return
    message = f"{old} has moved since release {'0.2' if old in _SINCE_0_2 else release}. Use {new}."
    for name, path in _moved_names(old).items():
        message += f" Its {name} is now {path.removeprefix(f'{new}:')}."
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_MACHINERY):
        if "importlib._bootstrap" not in frame.f_code.co_filename:  # Python skips those.
            level += 1
        frame = frame.f_back
    warnings.warn(message.replace(":", "."), DeprecationWarning, stacklevel=level)


def keep_old_names(module: str) -> Callable[[str], Any]:
    """Give `module` a `__getattr__` for the names and the submodules that it has lost."""
    names = vars(sys.modules[module])

    def find_old_name(name: str) -> Any:
        if (old := f"{module}:{name}") in FORWARDS:
            _warn_of_move(old, FORWARDS[old])
            return _find(FORWARDS[old])
        if (old := f"{module}.{name}") in FORWARDS:
            _warn_of_move(old, FORWARDS[old])
            names[name] = _forward(old)
            return names[name]
        if name == "__all__":  # For `import *`, where the module has no list of its own.
            return [each for each in (*names, *_moved_names(module)) if not each.startswith("_")]
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    names["__getattr__"] = find_old_name
    return find_old_name


def keep_old_method(kind: type, old: str, new: str, release: str = "0.1") -> None:
    """If `kind` defines a renamed method under only one of its names, give it the other too."""
    own = vars(kind)
    if old in own and new not in own:
        setattr(kind, new, own[old])
    elif new in own and old not in own:
        method = own[new]

        @wraps(method)
        def under_old_name(*arguments: Any, **keywords: Any) -> Any:
            _warn_of_move(f"{kind.__name__}.{old}", f"{kind.__name__}.{new}", release)
            return method(*arguments, **keywords)

        setattr(kind, old, under_old_name)


def _find(path: str) -> Any:
    module, _, name = path.partition(":")
    return getattr(import_module(module), name)


def _moved_names(module: str) -> dict[str, str]:
    """The names that did not follow a moved module as they were, and where each is now."""
    entries = ((*old.partition(":"), new) for old, new in FORWARDS.items())
    return {name: new for home, _, name, new in entries if name and home == module}


def _forward(old: str) -> ModuleType:
    """Make the old path a second name of the new module, and give that module the old names."""
    for path in FORWARDS:
        if ":" not in path and f"{path}.".startswith(f"{old}."):  # A package brings its modules.
            module = import_module(FORWARDS[path])
            vars(module).update({name: _find(new) for name, new in _moved_names(path).items()})
    sys.modules[old] = import_module(FORWARDS[old])
    return sys.modules[old]


class _Importer(MetaPathFinder, Loader):
    """Python asks this for each module that it imports. It answers for those that have moved."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in FORWARDS else None

    def create_module(self, spec: ModuleSpec) -> None:
        """Python makes an empty module, which `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        _warn_of_move(module.__name__, FORWARDS[module.__name__])
        _forward(module.__name__)


# It comes first, since Python would take a leftover folder such as `sheets/` for an empty package.
sys.meta_path.insert(0, _Importer())
