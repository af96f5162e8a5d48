"""The types of arguments, and their exact text for the library."""

import math
import numbers
import sys
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple, SupportsFloat, TypeAlias, TypedDict, TypeGuard

from ._errors import InvalidError

Number: TypeAlias = SupportsFloat | str
Assignments: TypeAlias = Mapping[str, Number | Iterable[Number]]
Value: TypeAlias = "str | list[Value]"
Names: TypeAlias = str | Iterable[str]
Progress: TypeAlias = Callable[[str, int], object]


class Options(TypedDict, total=False):
    """The keyword arguments that every analysis takes. Each is the option of the command line with that name.

    `exact=True` insists on closed forms, and `exact=False` does not try for them. `timeout` is in seconds, and
    `max_memory` in bytes of the whole process. `progress=True` keeps a count on standard error, and a function is called
    now and then with what is being counted and the count.
    """

    method: str
    embedding: str
    exact: bool
    digits: int
    epsilon: float
    erlang: int
    seed: int
    runs: int
    firings: int
    precision: float
    max_states: int
    max_classes: int
    max_terms: int
    max_memory: int
    timeout: float
    threads: int
    progress: bool | Progress


class Range(NamedTuple):
    """Values of a parameter from `first` to `last`, both included. An optimum is sought between them too."""

    first: Number
    last: Number
    step: Number


def number(value: object) -> str:
    """A number as exact text. A float stands for its shortest decimal, so 0.1 is 1/10."""
    if isinstance(value, str):
        return value
    if isinstance(value, numbers.Rational):
        # Unlike int, Decimal writes any number of digits.
        above, below = Decimal(int(value.numerator)), Decimal(int(value.denominator))
        return str(above) if below == 1 else f"{above}/{below}"
    if isinstance(value, numbers.Real | Decimal) and math.isfinite(value):
        return str(value).removesuffix(".0")
    raise InvalidError(f"{value!r} is no finite int, float, Fraction, SymPy rational or str")


def number_list(values: object) -> list[str]:
    """One number or several."""
    return [number(value) for value in (values if _is_list(values) else [values])]


def _is_list(value: object) -> TypeGuard[Iterable[object]]:
    return isinstance(value, Iterable) and not isinstance(value, str)


def name_list(names: Names) -> list[str]:
    """One name or several. A SymPy symbol stands for its name."""
    return [str(name) for name in (names if _is_list(names) else [names])]


def assignments(values: Assignments | None) -> list[tuple[str, Value]]:
    """Each name with its text in the model language, or with a list."""
    return [(str(name), _value(value)) for name, value in (values or {}).items()]


def _value(value: object) -> Value:
    return [_value(entry) for entry in value] if _is_list(value) else number(value)


class Counter:
    """Shows progress on one line of standard error."""

    def __init__(self) -> None:
        self.width = 0

    def __call__(self, what: str, count: int) -> None:
        line = f"{count:,} {what}".ljust(self.width)
        self.width = len(line)
        print(f"\r{line}", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        """Removes the line, if there is one."""
        if self.width:
            print(f"\r{' ' * self.width}\r", end="", file=sys.stderr, flush=True)
