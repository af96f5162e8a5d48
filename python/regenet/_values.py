"""Numbers and curves with their errors. SymPy and NumPy are imported on first use, since that takes a while."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

from ._errors import InvalidError, reworded

if TYPE_CHECKING:
    import numpy
    import sympy
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

Document: TypeAlias = dict[str, Any]
Spellings: TypeAlias = Mapping[str, str]

_WEAKEST_FIRST = ("statistical", "estimated", "bounded", "exact")


def _float(value: float | None) -> float:
    return math.nan if value is None else float(value)


class Quantity:
    """A number with its error. `float(quantity)` is its value, which is NaN if it is undefined."""

    value: float
    """The nearest float. With symbolic parameters, it is the value at those of the model."""
    error: float
    """0 if the number is exact, and half of a 95% interval if it is statistical."""
    accuracy: str
    """`exact`, `bounded`, `estimated`, `statistical` or `undefined`."""
    decimal: str
    """The value to as many digits as were asked for."""
    undefined: str | None
    """Why there is no value, if there is none."""

    def __init__(self, document: Document | None, spellings: Spellings) -> None:
        fields = document or {}
        self.decimal = fields.get("decimal") or "nan"
        # JSON has no number beyond the range of floats.
        self.value = float(self.decimal if fields.get("value") is None else fields["value"])
        self.error = _float(fields.get("error"))
        self.accuracy = fields.get("accuracy") or "undefined"
        self.undefined = reworded(fields.get("undefined", "it has no value")) if self.accuracy == "undefined" else None
        self._text: str | None = fields.get("exact")
        self._spellings = spellings

    @cached_property
    def exact(self) -> sympy.Expr | None:
        """The closed form, or the formula in the symbolic parameters."""
        if self._text is None:
            return None
        from ._formulas import expression

        return expression(self._text, self._spellings)

    def __float__(self) -> float:
        return self.value

    def __format__(self, specification: str) -> str:
        return format(self.value, specification) if specification else repr(self)

    def __repr__(self) -> str:
        if self.undefined:
            return f"undefined ({self.undefined})"
        if self.accuracy == "exact":
            return f"{self.decimal} (exact)"
        return f"{self.decimal} ± {self.error:g} ({self.accuracy})"

    def _repr_latex_(self) -> str | None:
        form = typeset(self.exact) if is_short(self._text) else None
        return form and rf"$\displaystyle {form}$ $\quad$ {self!r}"


class Curve:
    """A measure over time: its values at some times and, with a closed form, its formula."""

    name: str
    """The name of the measure."""

    def __init__(
        self,
        name: str,
        times: Sequence[float],
        numbers: Sequence[Document | None],
        pieces: Sequence[Document] | None,
        spellings: Spellings,
    ) -> None:
        self.name = name
        self._times, self._numbers, self._pieces, self._spellings = times, numbers, pieces, spellings

    @cached_property
    def times(self) -> NDArray[numpy.float64]:
        """The times that were asked for."""
        return array(self._times)

    @cached_property
    def values(self) -> NDArray[numpy.float64]:
        """The value at each time, or NaN where it is undefined."""
        return array(_float(own and own["value"]) for own in self._numbers)  # type: ignore[arg-type]

    @cached_property
    def errors(self) -> NDArray[numpy.float64]:
        """The error of each value."""
        return array(_float(own and own["error"]) for own in self._numbers)  # type: ignore[arg-type]

    @property
    def accuracy(self) -> str:
        """The weakest accuracy among the values."""
        present = {own["accuracy"] for own in self._numbers if own}
        return next((word for word in _WEAKEST_FIRST if word in present), "undefined")

    @cached_property
    def formula(self) -> sympy.Expr | None:
        """The closed form in `sympy.Symbol("t")`. It is NaN where it no longer holds, and rounded if it has floats."""
        if self._pieces is None:
            return None
        from ._formulas import function

        return function(self._pieces, "t", self._spellings)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return self.values.astype(dtype or float)

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: int) -> Quantity:
        return Quantity(self._numbers[index], self._spellings)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the values, with their errors as a band. This needs matplotlib."""
        return draw(ax, "t", [(self.name, self.times, self.values, self.errors)])

    def __repr__(self) -> str:
        return f"<Curve {self.name} at {len(self)} times ({self.accuracy})>"


def array(values: Iterable[float]) -> NDArray[numpy.float64]:
    """The values as a NumPy array."""
    import numpy

    return numpy.fromiter(values, dtype=numpy.float64)


def is_short(text: object) -> bool:
    """Whether a formula, or a document that holds one, is worth typesetting. A longer one would stall a notebook."""
    return text is not None and len(str(text)) <= 5000


def typeset(formula: sympy.Expr) -> str:
    """A formula in LaTeX."""
    import sympy

    return str(sympy.latex(formula))


Line: TypeAlias = "tuple[str, NDArray[numpy.float64], NDArray[numpy.float64], NDArray[numpy.float64]]"


def draw(ax: Axes | None, label: str, lines: Iterable[Line]) -> Axes:
    """Draws named lines, each from its points and their errors, on these axes or on new ones."""
    lines = list(lines)
    if not any(len(line[1]) for line in lines):
        raise InvalidError("a plot needs `times`")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots()[1]
    for name, x, y, errors in lines:
        order = x.argsort()
        (line,) = ax.plot(x[order], y[order], label=name)
        ax.fill_between(x[order], (y - errors)[order], (y + errors)[order], color=line.get_color(), alpha=0.2, lw=0)
    ax.set_xlabel(label)
    ax.legend()
    return ax
