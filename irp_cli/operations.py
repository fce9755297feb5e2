"""The commands that a distributor uses: today's routes, a simulation, and what service costs."""

from pathlib import Path
from typing import Annotated

from typer import Option

from irp_cli import options as o
from irp_cli.output import say, show, stages_of_long_work


@o.reads_instance
def route(
    instance: o.Instance,
    policy: o.Policy = "look-ahead",
    readings: Annotated[
        Path | None, Option(metavar="FILE", help="Today's levels, or days since a fill, by name.")
    ] = None,
    log: Annotated[
        Path | None, Option(metavar="FILE", help="A log of deliveries or readings to start from.")
    ] = None,
    date: Annotated[str | None, Option(metavar="DAY", help="Today, such as 2025-01-15.")] = None,
    condition: Annotated[str | None, Option(metavar="NAME", help="Today's condition.")] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the sheet as csv, tsv or xlsx.")
    ] = None,
    plot: o.Plot = None,
    only: Annotated[
        list[str] | None,
        Option(metavar="COLUMN=VALUE", help="Use only the log's rows with this value."),
    ] = None,
    dates: o.Dates = None,
    routing: o.Routing = None,
    seed: o.Seed = 0,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
    *,
    encoding: o.Encoding = None,
    decimal: o.Decimal = None,
) -> None:
    """Plan today's routes for a fleet or a dispatch."""
    import baselines
    from agents.lookup import find_policy
    from baselines.plots import check_picture
    from baselines.today.routing import check_problem
    from irp_gym.helpers.table_files import check_table

    if out:
        check_table(out, overwrite)
    if plot:
        check_picture(plot, overwrite)
    today = o.given(readings=readings, log=log, date=date, condition=condition)
    today["only"] = o.kinds_of_row(only or [])
    conventions = o.given(encoding=encoding, decimal=decimal, dates=dates)
    with stages_of_long_work(), o.running(policy):
        check_problem(instance)
        found, env = find_policy(policy, instance, o.given(routing=routing), seed)
        sheet = baselines.route(env, found, seed=seed, **today, **conventions)
    show(sheet.tables(), sheet.as_dict(), as_json)
    for path, write in ((out, sheet.save), (plot, sheet.plot)):
        if path:
            write(path, overwrite=overwrite)
            say(f"Saved {path}")


@o.reads_instance
def simulate(
    instance: o.Case,
    policy: o.Policy,
    episodes: Annotated[
        int | None,
        Option(metavar="N", help="By default 100, or 5 for a planner, or 1,000 short ones."),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write a row for each day as csv, tsv or xlsx.")
    ] = None,
    stochastic: o.Stochastic = False,
    seed: o.Seed = 0,
    gauge: o.Gauge = None,
    actions: o.Actions = None,
    features: o.Features = None,
    replay: o.Replay = None,
    routing: o.Routing = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
    believes: o.Believes = None,
) -> None:
    """Simulate a policy for its costs and indicators, with no solver and no bound."""
    import baselines
    from agents.lookup import find_policy
    from baselines.evaluation.beliefs import as_believed
    from baselines.evaluation.simulation import usual_episodes
    from irp_gym.helpers.table_files import check_table, write_table

    if out:
        check_table(out, overwrite)
    options = o.given(
        gauge=gauge, actions=actions, features=features, replay=replay, routing=routing
    )
    with stages_of_long_work(), o.running(policy):
        found, env = find_policy(policy, instance, options, seed)
        found, env = as_believed(found, env, believes)
        found, usual = usual_episodes(found, env)
        played = baselines.simulate(
            found,
            env,
            episodes=usual if episodes is None else episodes,
            seed=seed,
            deterministic=not stochastic,
            keep_steps=bool(out),
        )
    show(played.tables(), played.as_dict(), as_json)
    if out and played.steps:
        write_table(out, [list(played.steps.columns), *played.steps.rows])
        say(f"Saved {out}")


@o.reads_instance
def frontier(
    instance: o.Instance,
    limit: Annotated[
        float | None,
        Option(metavar="N", help="Find the least cost with at most so many stockouts."),
    ] = None,
    policy: Annotated[
        str | None, Option(metavar="NAME|RUN", help="Judge this policy under the limit.")
    ] = None,
    points: Annotated[int | None, Option(metavar="N", help="The most points to find.")] = None,
    episodes: Annotated[int, Option(metavar="N", help="For each of the planner's points.")] = 5,
    plot: o.Plot = None,
    seed: o.Seed = 0,
    gauge: o.Gauge = None,
    actions: o.Actions = None,
    routing: o.Routing = None,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Show what service costs: the least cost for each number of stockouts."""
    import baselines
    from agents.lookup import find_policy
    from baselines.plots import check_picture
    from baselines.service.trade_off import check_limit
    from irp_gym import InputError
    from irp_gym.core.env import unwrap
    from irp_gym.instances.schema import refuse_a_generator

    if plot:
        check_picture(plot, overwrite)
    if limit is not None:
        check_limit(limit)
    elif policy:
        raise InputError("--policy is judged under a limit on its stockouts. Add --limit N.")
    options = o.given(gauge=gauge, actions=actions, routing=routing)
    with stages_of_long_work(), o.running(policy or ""):
        found, env = find_policy(policy or "naive", instance, options, seed)
        refuse_a_generator(unwrap(env).source)
        traced = baselines.frontier(env, points=points, episodes=episodes, seed=seed)
        tables, figures, verdicts = [traced.table()], traced.as_dict(), {}
        if limit is not None and policy:
            verdicts[policy] = verdict = traced.judge(found, limit, seed=seed)
            tables.append(verdict.table())
            figures |= {"limit": limit, "optimal_cost": verdict.optimal_cost}
            figures["policy"] = verdict.as_dict()
        elif limit is not None:
            figures |= {"limit": limit, "optimal_cost": (least := traced.cost_at(limit))}
            within = "is not known" if least is None else f"is {least:,.3f}"
            tables[0].notes.append(f"The least cost with at most {limit:g} stockouts {within}.")
    show(tables, figures, as_json)
    if plot:
        traced.plot(plot, verdicts, overwrite=overwrite)
        say(f"Saved {plot}")
