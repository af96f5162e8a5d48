"""The results of the analyses, as views of the library's JSON documents."""

from __future__ import annotations

import html
import json
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from . import _native
from ._display import columns_of, equation, marking_text, paragraph, table
from ._errors import InvalidError, UnknownName, reworded
from ._values import Curve, Document, Quantity, Spellings, draw, is_short, typeset

if TYPE_CHECKING:
    import pandas
    import sympy
    from matplotlib.axes import Axes

_Value = TypeVar("_Value", Quantity, Curve)


class Result:
    """What all results have. They print as on the command line."""

    document: Document
    """Everything in the result, as `--format json` gives it."""

    def __init__(self, report: _native.Report, document: str, spellings: Spellings) -> None:
        self.document = json.loads(document)
        self._report, self._spellings = report, spellings

    @property
    def method(self) -> str | None:
        """The method that gave the result."""
        return self.document["method"]  # type: ignore[no-any-return]

    @property
    def assumptions(self) -> list[str]:
        """The conditions on the symbolic parameters under which the formulas hold."""
        return list(self.document.get("assumptions", ()))

    @property
    def notes(self) -> list[str]:
        """How the result was found, where that is worth knowing."""
        return [reworded(note) for note in self._text[1]]

    @cached_property
    def _text(self) -> tuple[str, list[str]]:
        return self._report.text()

    def __getstate__(self) -> dict[str, Any]:
        return {"document": self.document, "_spellings": self._spellings, "_text": self._text}

    def __repr__(self) -> str:
        return reworded(self._text[0]).rstrip()

    def _rows(self) -> list[dict[str, object]]:
        return []

    def _html_parts(self) -> Iterator[str]:
        yield table(self._rows()) or f"<pre>{html.escape(repr(self))}</pre>"

    def _repr_html_(self) -> str:
        assumed = [paragraph("Assumed: " + "; ".join(self.assumptions))] if self.assumptions else []
        return "\n".join([*self._html_parts(), *assumed])

    def to_frame(self) -> pandas.DataFrame:
        """The main table of the result. This needs pandas."""
        import pandas

        rows = self._rows()
        if not rows:
            raise InvalidError("this result has no table of numbers")
        return pandas.DataFrame(rows)


class _Measures(Result, Mapping[str, _Value], Generic[_Value]):
    """A result that maps the names of measures to their values."""

    def _value(self, name: str, document: Any, is_measure: bool = True) -> _Value:
        raise NotImplementedError

    def __getitem__(self, name: str) -> _Value:
        if name not in self.document["measures"]:
            raise UnknownName(f"there is no measure `{name}`, but only: {', '.join(self)}")
        return self._value(name, self.document["measures"][name])

    def __iter__(self) -> Iterator[str]:
        yield from self.document["measures"]

    def __len__(self) -> int:
        return len(self.document["measures"])

    __eq__, __hash__ = object.__eq__, object.__hash__

    @property
    def sensitivity(self) -> dict[str, dict[str, _Value]]:
        """The derivatives that were asked for, by parameter and then by measure."""
        return {
            parameter: {name: self._value(name, own, False) for name, own in measures.items()}
            for parameter, measures in self.document.get("sensitivity", {}).items()
        }

    def _shown(self) -> Iterator[tuple[str, _Value]]:
        """The measures, and then their derivatives."""
        yield from self.items()
        for parameter, slopes in self.sensitivity.items():
            yield from ((f"d {name} / d {parameter}", own) for name, own in slopes.items())

    @property
    def markings(self) -> list[tuple[dict[str, int], _Value]]:
        """Each marking with its probability. Many markings are listed only with `markings=True`."""
        entries = self.document.get("markings", ())
        return [
            (own["marking"], self._value(marking_text(own["marking"]), own["probability"], False)) for own in entries
        ]


class Steady(_Measures[Quantity]):
    """The long-run measures, by name."""

    def _value(self, name: str, document: Any, is_measure: bool = True) -> Quantity:
        return Quantity(document, self._spellings)

    def _rows(self) -> list[dict[str, object]]:
        return [{"measure": name, **columns_of(value)} for name, value in self._shown()]

    def _html_parts(self) -> Iterator[str]:
        yield table(self._rows())
        yield from (equation(name, typeset(own.exact)) for name, own in self._shown() if is_short(own._text))


class Transient(_Measures[Curve]):
    """The measures over time, by name."""

    def _value(self, name: str, document: Any, is_measure: bool = True) -> Curve:
        pieces = (self.document.get("closed_form") or {}).get(name) if is_measure else None
        return Curve(name, self.document["times"], document, pieces, self._spellings)

    def _rows(self) -> list[dict[str, object]]:
        rows: list[dict[str, object]] = [{"t": time} for time in self.document["times"]]
        for name, curve in self._shown():
            for row, value, error in zip(rows, curve.values.tolist(), curve.errors.tolist(), strict=True):
                row |= {name: value, f"{name} error": error}
        return rows

    def _html_parts(self) -> Iterator[str]:
        yield table(self._rows())
        yield from (equation(f"{name}(t)", typeset(own.formula)) for name, own in self.items() if is_short(own._pieces))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws all the measures. This needs matplotlib."""
        return draw(ax, "t", ((name, own.times, own.values, own.errors) for name, own in self.items()))


class Passage(Steady):
    """The `probability` that a passage ends, its `mean`, its `variance` and each `quantile(P)`, by name."""

    def __iter__(self) -> Iterator[str]:
        return (name for name in self.document["measures"] if name != "cdf")

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __getitem__(self, name: str) -> Quantity:
        if name == "cdf":
            raise UnknownName("the distribution function is the attribute `cdf`")
        return super().__getitem__(name)

    @property
    def accumulated(self) -> dict[str, Quantity]:
        """The mean total of each measure of the net until the passage ends."""
        return {name: self._value(name, own) for name, own in self.document.get("accumulated", {}).items()}

    @property
    def cdf(self) -> Curve:
        """The distribution function, at the times that were asked for."""
        times, numbers = self.document.get("times", []), self.document["measures"].get("cdf", [])
        return Curve("cdf", times, numbers, (self.document.get("closed_form") or {}).get("cdf"), self._spellings)

    def _html_parts(self) -> Iterator[str]:
        yield from super()._html_parts()
        if is_short(self.cdf._pieces):
            yield equation("cdf(t)", typeset(self.cdf.formula))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the distribution function. This needs matplotlib."""
        return self.cdf.plot(ax)


class StateClass:
    """A stochastic state class. Its density is over symbols that are named after the transitions."""

    marking: dict[str, int]
    """The places that are not empty, with their tokens."""
    path: list[str]
    """The firings that lead to it from its regeneration."""
    probability: Quantity
    """In an equilibrium, that of being in the class. In a tree, that of reaching it."""

    def __init__(self, document: Document, spellings: Spellings) -> None:
        self.marking, self.path = document["marking"], document["path"]
        self.probability = Quantity(document.get("probability") or document["reach_probability"], spellings)
        self._id, self._density, self._spellings = document["id"], document.get("density"), spellings

    @cached_property
    def density(self) -> sympy.Piecewise | None:
        """The joint density of the times left on the timers. An equation in a condition is a Dirac delta."""
        if self._density is None:
            return None
        from ._formulas import density

        return density(self._density, self._spellings)

    def __repr__(self) -> str:
        return f"<S{self._id} {marking_text(self.marking)} with probability {self.probability!r}>"


class Classes(Result):
    """State classes with their densities: in equilibrium, or as the trees of the regenerations."""

    @cached_property
    def classes(self) -> list[StateClass]:
        """The classes in the order of their numbers."""
        return [StateClass(own, self._spellings) for own in self.document.get("classes", ())]

    def __getitem__(self, name: str) -> Quantity:
        """A long-run measure, which an equilibrium has."""
        if name not in self.document.get("measures", ()):
            raise UnknownName(f"there is no measure `{name}`")
        return Quantity(self.document["measures"][name], self._spellings)

    @cached_property
    def marginal(self) -> sympy.Expr | None:
        """The density of the time `x` that is left on the transition that was asked for."""
        if "marginal" not in self.document:
            return None
        from ._formulas import marginal

        return marginal(self.document["marginal"], self.marginal_error > 0, self._spellings)

    @property
    def marginal_error(self) -> float:
        """0 if the marginal is exact. Otherwise it consists of fitted polynomials with this estimated relative error."""
        fit = self.document.get("marginal_of", {})
        return 0.0 if fit.get("accuracy", "exact") == "exact" else max(float(fit["relative_error"]), 1e-15)

    def _rows(self) -> list[dict[str, object]]:
        return [
            {"class": f"S{own._id}", "marking": marking_text(own.marking), "path": " ".join(own.path)}
            | columns_of(own.probability)
            for own in self.classes
        ]

    def _html_parts(self) -> Iterator[str]:
        if is_short(self.document.get("marginal")) and not self.marginal_error:
            yield equation("marginal(x)", typeset(self.marginal))
        else:
            yield from super()._html_parts()
        shown = (own for own in self.classes[:12] if is_short(own._density))
        yield from (equation(f"density of S{own._id}", typeset(own.density)) for own in shown)


class Kernels(Result):
    """The kernels of the Markov regenerative process, as functions of `t` or, as transforms, of `s`."""

    @property
    def regenerations(self) -> list[dict[str, int]]:
        """The marking of each regeneration. Its position here is its number."""
        return [own["marking"] for own in self.document["regenerations"]]

    @cached_property
    def local_kernel(self) -> list[tuple[int, dict[str, int], sympy.Expr | None]]:
        """Each entry as `(regeneration, marking, formula)`. A transform without a formula has `None`."""
        return [(own["from"], own["marking"], self._formula(own)) for own in self._entries("local")]

    @cached_property
    def global_kernel(self) -> list[tuple[int, int, sympy.Expr | None]]:
        """Each entry as `(regeneration, next regeneration, formula)`."""
        return [(own["from"], own["to"], self._formula(own)) for own in self._entries("global")]

    def _entries(self, kernel: str) -> list[Document]:
        return list(self.document.get("laplace", self.document).get(kernel, ()))

    def _formula(self, entry: Document) -> sympy.Expr | None:
        from ._formulas import expression, function

        if "pieces" in entry:
            return function(entry["pieces"], "t", self._spellings)
        return None if entry["expr"] is None else expression(entry["expr"], self._spellings)

    def _rows(self) -> list[dict[str, object]]:
        local = [("local", start, marking_text(marking), own) for start, marking, own in self.local_kernel]
        entries = [*local, *(("global", start, f"R{end}", own) for start, end, own in self.global_kernel)]
        return [{"kernel": kind, "from": f"R{start}", "to": end, "formula": own} for kind, start, end, own in entries]

    def _html_parts(self) -> Iterator[str]:
        rows = self._rows() if is_short(self._entries("global")) else []
        if not rows or any(row["formula"] is None for row in rows):
            yield f"<pre>{html.escape(repr(self))}</pre>"
        else:
            yield from (
                equation(f"{row['kernel']}[{row['from']}, {row['to']}]", typeset(row["formula"])) for row in rows
            )


class Check(Result):
    """The kind of process that a net has, and the methods that apply to it."""

    @property
    def process(self) -> str:
        """The family of the process, such as `markov`."""
        return str(self.document["process"])

    @property
    def methods(self) -> list[str]:
        """The methods that apply. The table says why the others do not."""
        return [name for name, own in self.document["methods"].items() if own["applies"]]

    def _rows(self) -> list[dict[str, object]]:
        return [
            {"method": name, "applies": own["applies"], "accuracy": own["accuracy"]}
            | {"remark": reworded(own["reason"] or own["remark"] or "")}
            for name, own in self.document["methods"].items()
        ]
