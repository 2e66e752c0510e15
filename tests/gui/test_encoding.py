"""The encoding of an autosave file."""

import itertools
import json
import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

import pytest

from mcdesk.course.handin import Answer, HandIn
from mcdesk.course.homework import Homework
from mcdesk.course.questions import Question
from mcdesk.gui.autosave import decode, encode
from mcdesk.gui.state.document import Contents
from mcdesk.gui.state.draft import Draft

ALL_OF_TOML = """
table = { date = 2026-01-31, table = { time = 07:32:00 } }
floats = [0.1, -0.0, inf]
list = [1, 1.0, true, "1", -inf, nan, [], {}, 1979-05-27T07:32:00-08:00, 9007199254740993]
"""


@dataclass(frozen=True)
class Column:
    name: str
    values: tuple[float, ...] = ()


def filled(hint, numbers):
    """A value in which no field has its default, and no two texts are alike."""
    origin, inner = get_origin(hint), get_args(hint)
    if hint is HandIn:  # which is stored as the text of its own file
        hand_out = Homework("week-1", questions=(Question("1"),), is_hand_out=True)
        return HandIn(hand_out, "s1", "Ada", {"1": Answer("7", form={"integrand": "x"})})
    if hint is Any:
        return tomllib.loads(ALL_OF_TOML)
    if hint in (str, Path):
        return hint(f'π "{next(numbers)}"\n\udc80')
    if hint in (bool, int, float):
        return hint(next(numbers) + 1 / 3)
    if origin is UnionType:
        return filled(inner[0], numbers)
    if origin is tuple:
        return filled(inner[0], numbers), filled(inner[0], numbers)
    if origin is Mapping:
        return {filled(str, numbers): filled(inner[1], numbers) for _ in range(2)}
    hints = get_type_hints(hint)
    return hint(**{field.name: filled(hints[field.name], numbers) for field in fields(hint)})


def through_json(value):
    return decode(json.loads(json.dumps(encode(value, type(value))).encode()), type(value))


def assert_identical(one, other):
    """Also in the fields that == leaves out, and in the types."""
    if isinstance(one, HandIn):  # whose date is that of its writing
        assert one == other
        return
    if hasattr(one, "__dataclass_fields__"):
        one, other = list(vars(one).values()), list(vars(other).values())
    assert type(one) is type(other)
    if isinstance(one, list | tuple):
        for pair in zip(one, other, strict=True):
            assert_identical(*pair)
    else:
        assert repr(one) == repr(other)


@pytest.mark.parametrize("contents", [filled(Contents, itertools.count(1)), Contents(Draft())])
def test_every_field_comes_back(contents):
    assert_identical(through_json(contents), contents)


def test_a_long_column_comes_back_to_the_bit():
    column = Column("y", (-0.0, math.inf, math.nan, 5e-324, *(1 / n for n in range(1, 200_000))))
    assert_identical(through_json(column), column)


def test_a_missing_field_takes_its_default():
    data = {"draft": {"integrand": "x", "no_longer_a_field": 1}}
    assert decode(data, Contents) == Contents(Draft(integrand="x"))


@pytest.mark.parametrize(
    "draft",
    [
        None,
        {"integrand": 1},
        {"exact_on": "no"},
        {"variables": "xy"},
        {"variables": [{"key": "x"}]},
        {"run": {"seed": 1}},
        {"saved": {"title": {"eval": "1"}}},
        {"saved": {"title": {"date": "soon"}}},
        {"saved": {"title": {}}},
    ],
)
def test_data_of_another_shape_is_refused(draft):
    with pytest.raises(ValueError, match=r"Contents|isoformat|unpack"):
        decode({"draft": draft}, Contents)
