"""How a setting is declared: once, with its default, its valid range and its meaning."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import ClassVar, TypeVar, cast

import numpy as np

Value = TypeVar("Value")


@dataclass(frozen=True)
class Setting:
    """`read` makes a value plain, or returns None if it is not what `valid` says in words."""

    default: object
    meaning: str
    valid: str
    read: Callable[[object], object]

    def checked(self, name: str, value: object) -> object:
        if value is None and self.default is None:
            return None
        if (plain := self.read(value)) is None:
            raise ValueError(f"setting {name} must be {self.valid}, not {value!r}")
        return plain


class Group:
    """A class whose `Setting` attributes are collected in `declared` and read as their defaults."""

    declared: ClassVar[dict[str, Setting]] = {}

    def __init_subclass__(cls) -> None:
        own = {name: value for name, value in vars(cls).items() if isinstance(value, Setting)}
        inherited = [getattr(base, "declared", {}) for base in cls.__bases__]
        cls.declared = {name: item for group in [*inherited, own] for name, item in group.items()}
        for name, setting in own.items():
            setattr(cls, name, setting.default)


def declare(default: Value, meaning: str, valid: str, read: Callable[[object], object]) -> Value:
    """A `Setting` with the type of its default, by which `Group` replaces it."""
    return cast(Value, Setting(default, meaning, valid, read))


def flag(default: bool, meaning: str) -> bool:
    def read(value: object) -> bool | None:
        return bool(value) if isinstance(value, np.bool_ | Integral) and value in (0, 1) else None

    return declare(default, meaning, "True or False", read)


def choice(default: str, options: tuple[str, ...], meaning: str) -> str:
    def read(value: object) -> str | None:
        return str(value) if isinstance(value, str) and value in options else None

    valid = "one of " + ", ".join(f'"{option}"' for option in options)
    return declare(default, meaning, valid, read)


def integer(default: Value, meaning: str, *, low: int = 0, high: float = math.inf) -> Value:
    """A whole number in [low, high]; 1e4 counts as one."""

    def read(value: object) -> int | None:
        if isinstance(value, Real) and low <= float(value) <= high and float(value) % 1 == 0:
            return int(value) if isinstance(value, Integral) else int(float(value))
        return None

    valid = f"an integer from {low}" + (f" to {high}" if high < math.inf else "")
    return declare(default, meaning, valid, read)


def real(default: Value, interval: str, meaning: str) -> Value:
    """A number in an interval written as in mathematics, such as "(0, 1]" or "[0, inf)"."""
    low, high = (float(end) for end in interval[1:-1].split(","))

    def read(value: object) -> float | None:
        if isinstance(value, bool) or not isinstance(value, Real):
            return None
        number = float(value)
        above = number >= low if interval[0] == "[" else number > low
        below = number <= high if interval[-1] == "]" else number < high
        return number if above and below else None

    return declare(default, meaning, f"a number in {interval}", read)
