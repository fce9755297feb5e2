"""Simulated logs in random layouts, whose true usage is known."""

from dataclasses import dataclass

import numpy as np

from tests.support.logs import day, write_log

CUSTOMERS = ["Bakery", "Clinic", "Dairy", "Laundry", "Quarry"]
DATE_HEADINGS = ["date", "Date", "Invoice Date", "Posted on", "timestamp", "Datum", "TransDate"]
DATE_FORMS = [
    *("%Y-%m-%d", "%Y-%m-%d %a", "%a %d/%m/%Y", "%a. %m/%d/%Y", "%d/%m/%Y", "%m/%d/%Y"),
    *("%d.%m.%Y", "%d-%b-%y", "%A, %B %d, %Y", "%d %b %Y (%a)", "%Y%m%d"),
]
TIME_FORMS = [" %H:%M", " %H:%M:%S EST", " %I:%M %p", " %H:%M:%S+01:00"]
AMOUNT_HEADINGS = ["Gallons", "Gals", "Qty", "Litres delivered", "Volume (L)", "Net gal", "Amount"]
LEVEL_HEADINGS = ["level", "Tank Level (gal)", "reading", "Litres remaining", "Füllstand", "stock"]
USAGE_HEADINGS = ["Usage", "Litres used", "Consumption (gal)", "Gallons sold", "Daily demand"]
MONEY_COLUMNS = [
    *(("Amount", "${:.2f}"), ("Amount ($)", "{:.2f}"), ("Total", "{:.2f}"), ("Cost", "£{:,.2f}")),
    *(("Invoice amount", "{:.2f}"), ("Amount", "{:.2f}"), ("Betrag", "{:.2f} €")),
]
NOTE_COLUMNS = [
    ("Notes", ["", "", "gate locked", "will call"]),
    ("Driver", ["North crew", "South crew"]),
    ("Type", ["auto", "will call"]),
    ("Status", ["ok", "checked"]),
]
HEADINGS = {"deliveries": AMOUNT_HEADINGS, "readings": LEVEL_HEADINGS, "usage": USAGE_HEADINGS}
FAULTS = {  # By the kind of log.
    "deliveries": [
        *("tank numbers per customer", "missing delivery", "slipped digit", "two spellings"),
        *("reversed tickets", "cancelled rows"),
    ],
    "readings": [
        "dropouts",
        "coarse gauge",
        "rising level",
        "bare measure",
        "tank numbers per customer",
    ],
    "usage": ["bare measure", "missing days", "slipped digit", "reversed tickets"],
}


@dataclass
class SimulatedLog:
    """A log's file, each customer's true mean and variance, and its fault if it has one."""

    path: str
    kind: str
    truth: dict
    fault: str | None


def simulate_log(seed, faulty, path="log.csv"):
    """A log in a random layout. Every customer has one tank, whose usage is a Wiener process."""
    rng = np.random.default_rng(seed)

    def pick(choices):
        return choices[rng.integers(len(choices))]

    kind = pick(["deliveries", "deliveries", "readings", "readings", "usage"])
    readings, fault = kind == "readings", pick(FAULTS[kind]) if faulty else None
    truth, entries = {}, []
    for name in CUSTOMERS[: rng.integers(1 + (fault == "tank numbers per customer"), 5)]:
        mean = rng.uniform(5, 60)
        truth[name] = mean, (mean * rng.uniform(0.15, 0.6)) ** 2
        draw = {"deliveries": _deliveries, "readings": _readings, "usage": _usage}[kind]
        times, values = draw(rng, *truth[name], fault)
        entries += [(name, *entry, "Done") for entry in zip(times, values, strict=True)]
        for time in rng.choice(times[:-1], 4):
            wrong = round(rng.uniform(1, 2) * values.mean(), 1)
            if fault == "reversed tickets":
                later = min(time + rng.choice([0, 3, 30]), times[-1])
                entries += [(name, time + 1, wrong, ""), (name, max(later, time + 1), -wrong, "")]
            if fault == "cancelled rows":
                entries.append((name, time + 2, wrong, "Cancelled"))
    if rng.random() < 0.7:
        entries.sort(key=lambda entry: entry[1], reverse=rng.random() < 0.3)
    names, times, values, stages = zip(*entries, strict=True)

    form = pick(DATE_FORMS)
    heading = pick(DATE_HEADINGS[:3] if form == "%Y%m%d" else DATE_HEADINGS)
    form += pick(TIME_FORMS) if readings else ""
    columns = {heading: [day(time, form) for time in times]}
    is_an_invoice = heading == "Invoice Date"  # There, a bare Amount may well be money.
    measure = pick([each for each in HEADINGS[kind] if each != "Amount" or not is_an_invoice])
    columns["litres" if fault == "bare measure" else measure] = [f"{v:.1f}" for v in values]
    if fault == "tank numbers per customer":
        columns |= {pick(["Customer", "Site", "Kunde"]): names, "Tank": ["1"] * len(names)}
    elif fault == "two spellings":
        columns["Tank"] = [pick([name, name, f"The {name}"]) for name in names]
    elif len(truth) > 1 or rng.random() < 0.5:
        columns[pick(["Tank", "Customer Name", "site_id", "Location"])] = names
    if fault == "cancelled rows":
        columns["Stage"] = stages
    if kind == "deliveries" and rng.random() < 0.7:
        heading, style = pick(MONEY_COLUMNS)
        if measure != "Amount" or heading in ("Total", "Cost"):
            columns[heading] = [style.format(value * rng.uniform(3, 4)) for value in values]
    for heading, remarks in NOTE_COLUMNS:
        if rng.random() < 0.3:
            columns[heading] = [pick(remarks) for _ in names]
    if rng.random() < 0.3:
        columns["Weekday"] = [day(time, "%A") for time in times]
    if rng.random() < 0.3:
        columns["Ticket"] = range(40_000, 40_000 + len(names))

    order = rng.permutation(list(columns)).tolist()
    rows = zip(*(columns[heading] for heading in order), strict=True)
    write_log(",".join(order), rows, path, delimiter=pick(",;\t"))
    return SimulatedLog(path, kind, truth, fault)


def _deliveries(rng, mean, variance, fault):
    gaps = rng.integers(7, rng.integers(8, 25), rng.integers(12, 60))
    times, amounts = gaps.cumsum(), rng.normal(mean * gaps, np.sqrt(variance * gaps))
    somewhere = rng.integers(1, len(gaps) - 1)
    if fault == "slipped digit":
        amounts[somewhere] *= 10
    if fault == "missing delivery":
        return np.delete(times, somewhere), np.delete(amounts, somewhere)
    return times, amounts


def _usage(rng, mean, variance, fault):
    times = np.arange(rng.integers(40, 200))
    used = rng.gamma(mean**2 / variance, variance / mean, len(times))
    if fault == "slipped digit":
        used[rng.integers(len(used))] *= 10
    is_kept = rng.random(len(times)) > 0.2 * (fault == "missing days")
    return times[is_kept], used[is_kept]


def _readings(rng, mean, variance, fault):
    """Where they are frequent, half of the tanks have a steady rate all through each day."""
    gaps = rng.uniform(0.8, 1.2, rng.integers(60, 200)) * rng.choice([0.25, 1, 2])
    usage = rng.normal(mean * gaps, np.sqrt(variance * gaps))
    if gaps.mean() < 0.5 and rng.random() < 0.5:
        so_far = rng.normal(mean, variance**0.5, len(gaps)).cumsum()
        usage = np.diff(np.interp(np.append(0, gaps.cumsum()), range(len(gaps)), so_far))
    capacity = level = mean * rng.uniform(25, 60)
    levels = []
    for used in usage:
        level = (capacity if level < capacity / 4 else level) - used
        levels.append(level)
    levels = np.array(levels) + rng.normal(0, rng.choice([0, 0.1, 0.3]) * mean, len(gaps))
    if fault == "dropouts":
        for start in [*rng.integers(0, len(gaps), 3), len(gaps) - rng.integers(1, 9)]:
            levels[start : start + rng.integers(1, 5)] = rng.choice([0, 0, 1.5])
    if fault == "coarse gauge":
        step = capacity / rng.choice([4, 8, 10, 20, 50])
        levels = np.rint(levels / step) * step
    return gaps.cumsum(), 1.1 * capacity - levels if fault == "rising level" else levels
