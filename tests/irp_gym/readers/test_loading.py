"""The schema and the loader agree on what an instance is, and on its limits."""

import gzip
import json
import re
from pathlib import Path

import jsonschema
import pytest

from irp_gym import TooLargeError, load_instance
from irp_gym.readers.loading import json_schema


def test_the_schema_takes_the_builtins_and_refuses_a_misspelling(irp):
    validator = jsonschema.Draft202012Validator(json.loads(irp("schema").out))
    for name in ("propane-route", "jaillet", "campbell-pair", "random-tours"):
        assert validator.is_valid(load_instance(name).as_dict())
        assert not validator.is_valid(load_instance(name).as_dict() | {"unitt": 1})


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


TABLE = "[name],capacity,usage,std\nMill,1000,100,50\n"


@pytest.mark.parametrize(
    ("command", "name", "contents", "cause"),
    [
        ("plan", "a.xlsx", b"PK\x03\x04\x14\0\x81", "is a workbook"),
        ("plan", "a.csv", TABLE, "is a table"),
        ("plan", "a.json", '{"format": 1}', "is JSON"),
        ("fit", "a.json", '[{"date": 1}]', "is JSON"),
        ("fit", "a.csv", gzip.compress(TABLE.encode(), mtime=0), "is compressed"),
        ("solve", "a.bin", b"\x81\x02\x03\0\x90" * 9, "binary file"),
        ("solve", "a.csv", TABLE, "a tour needs more"),
        ("solve", "a.json", TABLE, "a tour needs more"),
        ("solve", "a.csv", "Kunde,Inhalt\nMill,3", "no header .*'Kunde'"),
        ("solve", "a.json", "{format: 1}", "not valid JSON"),
    ],
)
def test_an_error_names_the_kind_of_file(irp, command, name, contents, cause):
    Path(name).write_bytes(contents if isinstance(contents, bytes) else contents.encode())
    message = irp.error(command, name)
    assert re.search(cause, message)
    assert "--encoding" not in message
    assert ("JSON" in message) == ("JSON" in cause)
