"""Input past a stated limit raises `TooLargeError`, before the memory is taken."""

import json
import tracemalloc
from contextlib import contextmanager
from pathlib import Path

import jsonschema
import pytest

from irp_gym import TooLargeError, fit_log, load_instance
from irp_gym.fleet.deterministic import parse_field_file
from irp_gym.readers.loading import json_schema


@contextmanager
def refused_within(megabytes, match):
    tracemalloc.start()
    try:
        with pytest.raises(TooLargeError, match=match):
            yield
        assert tracemalloc.get_traced_memory()[1] < megabytes * 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("customers", "capacity", "what"), [(60, 180_000, "all capacities"), (2001, 900, "customers")]
)
def test_a_table_is_measured_before_its_distributions_are_built(customers, capacity, what):
    import scipy.special  # noqa: F401  So that importing it does not count.

    rows = [f"c{at},{at},1,{capacity},150,22500" for at in range(customers)]
    Path("t.csv").write_text("\n".join(["name,x,y,capacity,usage,variance", "Depot,0,0", *rows]))
    fields = {"vehicles": 1, "vehicle_capacity": 900, "discount": 0.9, "stockout_cost": 9}
    with refused_within(5, what):
        load_instance("t.csv", unit=1, **fields)


def test_a_very_long_line_is_not_split_into_cells():
    Path("log.csv").write_text("date,level\n" + "12," * 1_000_000)
    with refused_within(25, "columns"):
        fit_log("log.csv")


@pytest.mark.parametrize(
    ("text", "what"),
    [
        ("2 3 9\n" + "10 0\n" * 100_000, "customers"),
        ("2 3 9\n" + "10 " * 400_000, "line 2: characters"),
        ("2 101 9\n\n0 0 0 9 9 0\r\n1 0 0 0 9 0 1 0", "periods"),
        ("2 3 9\n0 0 0 9 9 0\n1 0 0 0 100001 0 1 0", "maximum"),
    ],
    ids=["lines", "long line", "periods", "level"],
)
def test_a_file_of_the_field_is_measured_before_it_is_split(text, what):
    with refused_within(3, what):
        parse_field_file(text, "file.dat")


PAST_A_BOUND = [
    ("jaillet", "days", 100_000),
    ("campbell-pair", "vehicles", 2_000),
    ("random-refills", "days", 100_000),
    ("random-refills", "levels", 200_000),
    ("random-fleets", "customers", 2_000),
    ("random-fleets", "vehicles", 2_000),
    ("random-fleets", "levels", 200_000),
    ("random-tours", "stops", 2_000),
    ("random-tours", "dump_sites", 100),
]


@pytest.mark.parametrize(("name", "field", "most"), PAST_A_BOUND)
def test_the_schema_and_the_reader_have_the_same_bounds(name, field, most):
    instance = load_instance(name)
    validator = jsonschema.Draft202012Validator(json_schema(instance.problem))
    assert validator.is_valid(instance.replace(**{field: most}).as_dict())
    assert not validator.is_valid(instance.as_dict() | {field: most + 1})
    with pytest.raises(TooLargeError, match=f"^{field}: .*limit of {most:,}"):
        instance.replace(**{field: most + 1})


def test_the_schema_has_no_keywords_of_pydantics_own():
    text = json.dumps(json_schema())
    assert not [word for word in ("le", "lt", "ge", "gt", "max_length") if f'"{word}"' in text]


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("jaillet", lambda data: {"capacity": 10**9}),
        ("jaillet", lambda data: {"usage": {"mean": 1, "std": 10**9}}),
        ("berman-larson", lambda data: {"tanker_capacity": 10**12}),
        ("berman-larson", lambda data: {"customers": data["customers"][:1] * 2001}),
        ("campbell-pair", lambda data: {"customers": [None] * 2001}),
        ("campbell-pair", lambda data: {"satellites": [{}] * 101}),
        ("campbell-pair", lambda data: {"travel_costs": [[0] * 2102]}),
        ("random-tours", lambda data: {"stops": [5, 2001]}),
        ("random-tours", lambda data: {"capacities": [5, 200_001]}),
    ],
)
def test_the_error_keeps_its_type_however_the_instance_is_made(name, change):
    instance = load_instance(name)
    data = instance.as_dict() | change(instance.as_dict())
    Path("big.json").write_text(json.dumps(data))
    with pytest.raises(TooLargeError, match=r"big\.json"):
        load_instance("big.json")
    with pytest.raises(TooLargeError):
        type(instance)(**data)
