"""The types of arguments, and their exact text for the library."""

import math
import numbers
import sys
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, SupportsFloat, TypeAlias, TypedDict, TypeGuard

from ._errors import InvalidError

Number: TypeAlias = SupportsFloat | str
Assignments: TypeAlias = Mapping[str, Number | Iterable[Number]]
Value: TypeAlias = "str | list[Value]"
Names: TypeAlias = str | Iterable[str]
Progress: TypeAlias = Callable[[str, int], object]

_MAX_STEPS = 1_000_000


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
    """Times, or values of a parameter, from `first` to `last`, both included. An optimum is sought between them too."""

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
    if isinstance(values, Range):
        values = _steps(values)
    return [number(value) for value in (values if _is_list(values) else [values])]


def _steps(values: Range) -> list[Fraction]:
    try:
        first, last, step = (Fraction(number(own)) for own in values)
        count = math.floor((last - first) / step) + 1
    except (ValueError, ZeroDivisionError) as error:
        raise InvalidError(f"{values} needs three numbers, and a step other than 0") from error
    if not 0 < count <= _MAX_STEPS:
        raise InvalidError(f"{values} must have from 1 to {_MAX_STEPS:,} values")
    return [first + index * step for index in range(count)]


def checked(options: Options) -> dict[str, object]:
    """The options as plain numbers and text, without `progress`. A count may be a whole float, such as 1e6."""
    plain: dict[str, object] = {}
    for name, value in options.items():
        kind = Options.__annotations__.get(name)
        if kind is None:
            raise TypeError(f"unexpected keyword argument {name!r}")
        if value is None or name == "progress" or (name, value) == ("timeout", math.inf):
            continue
        if kind in (int, float) and isinstance(value, numbers.Real) and 0 <= float(value) < math.inf:
            is_valid = kind is float or kind(value) == value
        else:
            is_valid = kind in (str, bool) and isinstance(value, kind)
        if not is_valid:
            raise InvalidError(f"`{name}` cannot be {value!r}")
        plain[name] = kind(value)
    return plain


def _is_list(value: object) -> TypeGuard[Iterable[object]]:
    return isinstance(value, Iterable) and not isinstance(value, str)


def name_list(names: Names) -> list[str]:
    """One name or several. A SymPy symbol stands for its name."""
    return [str(name) for name in (names if _is_list(names) else [names])]


def assignments(values: Assignments | None) -> list[tuple[str, Value]]:
    """Each name with its text in the model language, or with a list."""
    if not hasattr(values, "items") and values is not None:
        raise InvalidError(f"expected a dictionary from names to values, and not {values!r}")
    return [] if values is None else [(str(name), _value(value)) for name, value in values.items()]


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
