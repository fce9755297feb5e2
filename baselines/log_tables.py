"""The tables in which `irp fit` shows how a log was read, and the usage that was fitted to it.

Importing this module loads the reader of logs, so `import baselines` does not import it.
"""

from baselines.tables import Table
from irp_gym.helpers.text import abridged, counted
from irp_gym.instances.cycles import MONTHS, WEEKDAYS
from irp_gym.readers.logs import FEWEST_DAYS_FOR_MONTHS, FLAGS, LogFit

_ABOUT_FACTORS = (
    "A day's usage is the mean times its factors. The error is the largest standard error in its "
    "row. A shared fit is that of the tanks together. Tanks that are not listed show no pattern."
)


def reading_table(fit: LogFit) -> Table:
    """How a log was read, so that its user can see a misreading at a glance."""
    remarks = {
        "date": "counts of days or seconds" if fit.date_order == "serial" else fit.date_order,
        "amount": "deliveries that fill the tank",
        "level": "readings of the level",
        "usage": "what was used on the row's date",
        "time": "the time of day",
        "tank": counted(len(fit.tanks), "tank"),
    }
    rows = [[role, heading, remarks[role]] for role, heading in fit.columns.items()]
    title = f"Read as {fit.kind} of {counted(len(fit.tanks), 'tank')}"
    notes = [f"Not used: {abridged(', '.join(fit.unused), 300)}."] if fit.unused else []
    return Table(title, dict.fromkeys(["role", "column", "read as"], ""), rows, notes)


def fit_table(fit: LogFit) -> Table:
    """The usage that was fitted to a log, with a row for each tank."""
    # Headings are keys, so a trailing space tells the second error from the first.
    figures = dict.fromkeys(["mean usage", "its error", "variance", "its error "], ",.5g")
    columns = {"tank": ""} | figures | {"intervals": ",d", "flags": ""}
    rows = [
        [
            tank.name,
            tank.mean_usage,
            tank.mean_usage_error,
            tank.variance,
            tank.variance_error,
            tank.intervals,
            ", ".join(tank.flags),
        ]
        for tank in fit.tanks
    ]
    return Table("Usage per day, with standard errors", columns, rows, _fit_notes(fit))


def pattern_tables(fit: LogFit) -> list[Table]:
    """The factors by weekday and by month, if they were asked for."""
    tables = []
    for name, periods in (("weekdays", WEEKDAYS), ("months", MONTHS)):
        rows = [
            [tank.name, *each.factors, max(each.errors), "shared" if each.is_shared else "own"]
            for tank in fit.tanks
            if (each := tank.patterns.get(name))
        ]
        figures = dict.fromkeys([*(period[:3] for period in periods), "error"], ".2f")
        notes = [_ABOUT_FACTORS] if rows else [_why_no_pattern(fit, name)]
        columns = {"tank": ""} | figures | {"fit": ""} if rows else {}
        tables.append(Table(f"Factors by {name[:-1]}", columns, rows, notes))
    return tables if fit.sought_patterns else []


def _why_no_pattern(fit: LogFit, name: str) -> str:
    gaps = [tank.gaps for tank in fit.tanks if tank.intervals]
    edges = [edge for ends, days, _ in gaps for edge in (ends[0] - days[0], ends[-1])]
    span = max(edges, default=0) - min(edges, default=0)
    if name == "months" and span < FEWEST_DAYS_FOR_MONTHS:
        return f"The log spans {span:,.0f} days, and months need {FEWEST_DAYS_FOR_MONTHS}."
    return f"The log shows no clear pattern by {name[:-1]}."


def _fit_notes(fit: LogFit) -> list[str]:
    """What the flags in the table mean, and which rows of the log were merged or skipped."""
    raised = {flag for tank in fit.tanks for flag in tank.flags}
    notes = [f"{flag}: {meaning}" for flag, meaning in FLAGS.items() if flag in raised]
    if fit.merged:
        moment = "time" if fit.kind == "readings" else "day"
        notes.append(f"Merged {counted(fit.merged, 'row')} with others of the same {moment}.")
    for reason, count, line in fit.skipped:
        notes.append(f"Skipped {counted(count, 'row')}, from line {line}: {reason}.")
    if in_shares := sum(tank.in_shares for tank in fit.tanks):
        notes.append(
            f"The log is in percent for {counted(in_shares, 'tank')}, whose figures are shares of "
            "the tank: 0.02 is 2%. Pass --sizes for amounts."
        )
    return notes
