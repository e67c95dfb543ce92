"""How a setting is declared: once, with its default, its valid range and its meaning."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np


@dataclass(frozen=True)
class Setting:
    """`accepts` tests a value and `valid` says the same in words; `convert` makes it plain."""

    default: Any
    meaning: str
    valid: str
    accepts: Callable[[Any], bool]
    convert: Callable[[Any], Any]

    def checked(self, name: str, value: Any) -> Any:
        if value is None and self.default is None:
            return None
        if not self.accepts(value):
            raise ValueError(f"setting {name} must be {self.valid}, not {value!r}")
        return self.convert(value)


class Group:
    """A class whose `Setting` attributes are collected in `declared` and read as their defaults."""

    declared: ClassVar[dict[str, Setting]] = {}

    def __init_subclass__(cls) -> None:
        own = {name: value for name, value in vars(cls).items() if isinstance(value, Setting)}
        inherited = [getattr(base, "declared", {}) for base in cls.__bases__]
        cls.declared = {name: item for group in [*inherited, own] for name, item in group.items()}
        for name, setting in own.items():
            setattr(cls, name, setting.default)


def flag(default: bool, meaning: str) -> Any:
    def accepts(value: Any) -> bool:
        return isinstance(value, bool | np.bool_ | Integral) and value in (0, 1)

    return Setting(default, meaning, "True or False", accepts, bool)


def choice(default: str, options: tuple[str, ...], meaning: str) -> Any:
    valid = "one of " + ", ".join(f'"{option}"' for option in options)
    return Setting(default, meaning, valid, lambda v: isinstance(v, str) and v in options, str)


def integer(default: int | None, meaning: str, *, low: int = 0, high: float = math.inf) -> Any:
    """A whole number in [low, high]; 1e4 counts as one."""

    def accepts(value: Any) -> bool:
        return isinstance(value, Real) and low <= float(value) <= high and float(value) % 1 == 0

    valid = f"an integer from {low}" + (f" to {high}" if high < math.inf else "")
    return Setting(default, meaning, valid, accepts, int)


def real(default: float | None, interval: str, meaning: str) -> Any:
    """A number in an interval written as in mathematics, such as "(0, 1]" or "[0, inf)"."""
    low, high = (float(end) for end in interval[1:-1].split(","))

    def accepts(value: Any) -> bool:
        if not isinstance(value, Real) or isinstance(value, bool):
            return False
        number = float(value)
        above = number >= low if interval[0] == "[" else number > low
        return above and (number <= high if interval[-1] == "]" else number < high)

    return Setting(default, meaning, f"a number in {interval}", accepts, float)
