"""The result of one analysis at many values of the parameters."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from ._display import columns_of, paragraph, table
from ._errors import InvalidError, UnknownName, reworded
from ._results import Result
from ._values import Curve, Document, Line, Quantity, array, draw

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The columns that a parameter of the same name must not replace.
_COLUMNS = ("t", "measure", "value", "error", "accuracy", "failure")


class SweepPoint:
    """The measures at one value of each parameter."""

    params: dict[str, Fraction]
    """The values of the parameters that vary."""
    measures: dict[str, Quantity | Curve]
    """The measures by name, which are curves in a sweep over time. A point that failed has none."""
    failure: str | None
    """Why the analysis failed here, if it did."""

    def __init__(self, document: Document) -> None:
        self.params = {name: Fraction(value) for name, value in document["parameters"].items()}
        self.failure = reworded(document["failure"]) if "failure" in document else None
        self.measures = {
            name: Curve(name, document["times"], own, None, {}) if isinstance(own, list) else Quantity(own, {})
            for name, own in document.get("measures", {}).items()
        }

    def __getitem__(self, name: str) -> Quantity | Curve:
        if name not in self.measures:
            raise UnknownName(self.failure or f"there is no measure `{name}`, but only: {', '.join(self.measures)}")
        return self.measures[name]

    def __repr__(self) -> str:
        return (
            ", ".join(f"{name} = {float(value)}" for name, value in self.params.items())
            + f": {self.failure or self.measures}"
        )


class Sweep(Result):
    """The points of a sweep. Its table has one row for each point, measure and time."""

    @cached_property
    def points(self) -> list[SweepPoint]:
        """The points, with the last parameter varying fastest."""
        return [SweepPoint(own) for own in self.document["points"]]

    @property
    def optimum(self) -> SweepPoint | None:
        """The best point, if one was sought. `document["optimum"]["location"]` says how well it is located."""
        return SweepPoint(self.document["optimum"]) if self.document.get("optimum") else None

    def _rows(self) -> list[dict[str, object]]:
        rows: list[dict[str, object]] = []
        for point in self.points:
            values: dict[str, object] = {
                f"{name} (parameter)" if name in _COLUMNS else name: float(value)
                for name, value in point.params.items()
            }
            if point.failure:
                rows.append(values | {"failure": point.failure})
            for name, own in point.measures.items():
                if isinstance(own, Curve):
                    rows += (values | {"t": t, "measure": name} | columns_of(own[i]) for i, t in enumerate(own._times))
                else:
                    rows.append(values | {"measure": name} | columns_of(own))
        return rows

    def _html_parts(self) -> Iterator[str]:
        yield table(self._rows())
        if self.optimum:
            yield paragraph(f"Optimum at {self.optimum!r}")

    def plot(self, *measures: str, ax: Axes | None = None) -> Axes:
        """Draws these measures, or all, over the first parameter or over time. This needs matplotlib."""
        solved = [point for point in self.points if not point.failure]
        if not solved:
            raise InvalidError("no point has a result")
        first, lines = next(iter(solved[0].params)), list[Line]()
        groups: dict[str, list[tuple[float, Quantity]]] = {}
        for point in solved:
            for name in measures or point.measures:
                own = point[name]
                fixed = (
                    f"{key} = {value}" for key, value in point.params.items() if key != first or isinstance(own, Curve)
                )
                label = ", ".join([name, *fixed])
                if isinstance(own, Curve):
                    lines.append((label, own.times, own.values, own.errors))
                else:
                    groups.setdefault(label, []).append((float(point.params[first]), own))
        for label, group in groups.items():
            x, y = zip(*group, strict=True)
            lines.append((label, array(x), array(own.value for own in y), array(own.error for own in y)))
        return draw(ax, first if groups else "t", lines)
