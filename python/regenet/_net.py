"""Nets, how they are read, and their analyses."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar, Unpack

from . import _native
from ._arguments import (
    Assignments,
    Counter,
    Names,
    Number,
    Options,
    Range,
    Value,
    assignments,
    checked,
    name_list,
    number,
    number_list,
)
from ._display import drawing
from ._errors import reworded, warn
from ._results import Check, Classes, Kernels, Passage, Result, Steady, Transient
from ._sweep import Sweep

_Result = TypeVar("_Result", bound=Result)
_Changes: TypeAlias = list[list[tuple[str, Value]]]
Numbers: TypeAlias = Number | Iterable[Number]


class _Files(NamedTuple):
    """What was read, so that a net can be read again in a process that does not see the files."""

    name: str
    contents: dict[str, bytes]
    settings: tuple[str | None, str | None, str | None, bool]


def load(
    path: str | os.PathLike[str],
    params: Assignments | None = None,
    *,
    measures: Mapping[str, str] | None = None,
    initial: Assignments | None = None,
    net: str | None = None,
    dialect: str | None = None,
    encoding: str | None = None,
    single_server_sources: bool = False,
) -> Net:
    """Reads a model in any format.

    `params`, `measures` and `initial` are as in `Net.replace`. The other arguments say how another tool's file is read,
    as the options of the command line with these names do.
    """
    path, settings = Path(path), (net, dialect, encoding, single_server_sources)
    changes = _changes(params, measures, initial)
    model = _native.Model((str(path), *settings), changes)
    # GreatSPN keeps a model in two files.
    suffixes = (".net", ".def", ".NET", ".DEF") if path.suffix.lower() in (".net", ".def") else ()
    files = [own for own in (path, *map(path.with_suffix, suffixes)) if own.is_file()]
    return Net(model, _Files(path.name, {own.name: own.read_bytes() for own in files}, settings), changes)._warned()


def parse(
    text: str,
    params: Assignments | None = None,
    *,
    measures: Mapping[str, str] | None = None,
    initial: Assignments | None = None,
) -> Net:
    """Reads a model from its text. The other arguments are as in `Net.replace`."""
    changes = _changes(params, measures, initial)
    return Net(_native.Model(text, changes), text, changes)._warned()


def _changes(*groups: Assignments | None) -> _Changes:
    return [assignments(group) for group in groups]


def _unpickled(source: str | _Files, changes: _Changes) -> Net:
    if isinstance(source, str):
        return Net(_native.Model(source, changes), source, changes)
    with tempfile.TemporaryDirectory() as folder:
        for name, content in source.contents.items():
            Path(folder, name).write_bytes(content)
        return Net(_native.Model((str(Path(folder, source.name)), *source.settings), changes), source, changes)


class Net:
    """A net with values for its parameters, from `load` or `parse`. It never changes, and it can be pickled.

    Conditions, such as `stop` and `to`, are text in the model language. `symbolic` names the parameters in which results
    are to be formulas, and `sensitivity` those by which they are differentiated. Every analysis also takes the `Options`,
    among them `method="simulation"`.
    """

    places: list[str]
    """The names of the places."""
    transitions: list[str]
    """The names of the transitions."""
    measures: list[str]
    """The names of the measures."""
    notes: list[str]
    """What there is to say about how the model was read."""

    def __init__(self, model: _native.Model, source: str | _Files, changes: _Changes) -> None:
        self._model, self._source, self._changes = model, source, changes
        self.places, self.transitions, self.measures, notes, self._warnings = model.lists()
        self.notes = [reworded(note) for note in notes]

    def _warned(self) -> Net:
        warn([*self.notes, *self._warnings])
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._source, self._changes)

    def __repr__(self) -> str:
        return f"<Net of {len(self.places)} places and {len(self.transitions)} transitions>"

    def _repr_svg_(self) -> str | None:
        return drawing(self._model, len(self.places) + len(self.transitions))

    def replace(
        self,
        params: Assignments | None = None,
        *,
        measures: Mapping[str, str] | None = None,
        initial: Assignments | None = None,
    ) -> Net:
        """The net with other values of parameters, more measures, or other tokens in places at the start.

        A value is an int, a Fraction, a SymPy rational, a float, which stands for its shortest decimal, text in the model
        language, or a list of these.
        """
        changes = _changes(params, measures, initial)
        joined = [old + new for old, new in zip(self._changes, changes, strict=True)]
        net = Net(self._model.changed(changes), self._source, joined)
        warn(text for text in net._warnings if text not in self._warnings)
        return net

    def export(self, format: str = "stpn") -> str:
        """The model as `stpn`, as `xpn` for ORIS, as `pnpro` for GreatSPN, or as a drawing in `dot`."""
        text, losses = self._model.export(format)
        warn(losses)
        return text

    def check(self, **options: Unpack[Options]) -> Check:
        """Classifies the process of the net, and says which methods apply."""
        return self._analyse(Check, "check", options)

    def steady(
        self,
        *,
        symbolic: Names = (),
        sensitivity: Names = (),
        stop: str | None = None,
        markings: bool = False,
        **options: Unpack[Options],
    ) -> Steady:
        """The long-run measures. `stop` makes the markings that satisfy it absorbing."""
        return self._analyse(Steady, "steady", options, symbolic, sensitivity, stop=stop, markings=markings)

    def transient(
        self,
        times: Numbers = (),
        *,
        closed_form: bool = False,
        symbolic: Names = (),
        sensitivity: Names = (),
        cumulative: bool = False,
        stop: str | None = None,
        from_equilibrium: bool = False,
        shock: Assignments | None = None,
        markings: bool = False,
        **options: Unpack[Options],
    ) -> Transient:
        """The measures at some times or, if `cumulative`, their integrals up to those.

        With `closed_form` or `symbolic`, each curve also has a formula, which holds at least until the last time. The net
        may start `from_equilibrium`, and a `shock` sets the tokens in some places at time 0.
        """
        symbolic = name_list(symbolic)
        return self._analyse(
            Transient,
            "transient",
            options,
            symbolic,
            sensitivity,
            times=number_list(times),
            closed_form=closed_form or bool(symbolic),
            cumulative=cumulative,
            stop=stop,
            from_equilibrium=from_equilibrium,
            shock=assignments(shock),
            markings=markings,
        )

    def passage(
        self,
        to: str | None = None,
        *,
        through: str | None = None,
        after: str | None = None,
        quantiles: Numbers = (),
        times: Numbers = (),
        closed_form: bool = False,
        symbolic: Names = (),
        sensitivity: Names = (),
        from_equilibrium: bool = False,
        shock: Assignments | None = None,
        **options: Unpack[Options],
    ) -> Passage:
        """The time until the condition `to` holds, or that a job spends in the part of the net that `through` counts.

        It starts from the initial marking, `from_equilibrium`, or just `after` a firing of that transition in the long run.
        `times` and `closed_form` ask for the distribution function.
        """
        return self._analyse(
            Passage,
            "passage",
            options,
            symbolic,
            sensitivity,
            to=to,
            through=through,
            after=after,
            quantiles=number_list(quantiles),
            times=number_list(times),
            closed_form=closed_form,
            from_equilibrium=from_equilibrium,
            shock=assignments(shock),
        )

    def equilibrium(self, *, marginal: str | None = None, symbolic: Names = (), **options: Unpack[Options]) -> Classes:
        """The probability and the density of each state class, or the density of the time left on `marginal`."""
        return self._analyse(Classes, "equilibrium", options, symbolic, marginal=marginal)

    def classes(self, **options: Unpack[Options]) -> Classes:
        """The tree of stochastic state classes of each regeneration."""
        return self._analyse(Classes, "classes", options)

    def class_graph(self, **options: Unpack[Options]) -> Result:
        """The state class graph, which is `document["graph"]`."""
        return self._analyse(Result, "classes", options, graph=True)

    def kernels(self, *, laplace: bool = False, symbolic: Names = (), **options: Unpack[Options]) -> Kernels:
        """The local and the global kernel or, with `laplace`, their transforms."""
        return self._analyse(Kernels, "kernels", options, symbolic, laplace=laplace)

    def sweep(
        self,
        vary: Mapping[str, Range | Numbers],
        *,
        times: Numbers = (),
        cumulative: bool = False,
        stop: str | None = None,
        to: str | None = None,
        through: str | None = None,
        after: str | None = None,
        quantiles: Numbers = (),
        from_equilibrium: bool = False,
        shock: Assignments | None = None,
        minimize: str | None = None,
        maximize: str | None = None,
        folder: str | os.PathLike[str] | None = None,
        **options: Unpack[Options],
    ) -> Sweep:
        """One analysis at each combination of values: a passage with `to` or `through`, a transient with `times`, or else
        the steady state.

        `minimize` or `maximize` names a measure, whose optimum is sought in the one `Range`. Finished points are kept in
        `folder`, and skipped when the sweep runs again. A point that fails gives a warning, and does not end the sweep.
        """
        axes = [
            (str(name), {"range": [number(own) for own in values]})
            if isinstance(values, Range)
            else (str(name), {"list": number_list(values)})
            for name, values in vary.items()
        ]
        sweep = self._analyse(
            Sweep,
            "sweep",
            options,
            vary=axes,
            times=number_list(times),
            cumulative=cumulative,
            stop=stop,
            to=to,
            through=through,
            after=after,
            quantiles=number_list(quantiles),
            from_equilibrium=from_equilibrium,
            shock=assignments(shock),
            minimize=minimize,
            maximize=maximize,
            folder=folder and os.fspath(folder),
        )
        failures = [point["failure"] for point in sweep.document["points"] if "failure" in point]
        warn(f"{len(failures)} of the points failed, the first with: {first}" for first in failures[:1])
        return sweep

    def _analyse(
        self,
        kind: type[_Result],
        command: str,
        options: Options,
        symbolic: Names = (),
        sensitivity: Names = (),
        **fields: object,
    ) -> _Result:
        symbols = name_list(symbolic)
        request = {
            **checked(options),
            **fields,
            "command": command,
            "symbolic": symbols,
            "sensitivity": name_list(sensitivity),
        }
        wanted, counter = options.get("progress"), Counter()
        progress = wanted if callable(wanted) else counter if wanted else None
        try:
            report, document, warnings = self._model.analyse(json.dumps(request, default=str), progress)
        finally:
            counter.clear()
        result = kind(report, document, _spellings({*symbols, *self.transitions}))
        warn(text for text in dict.fromkeys([*result.document["warnings"], *warnings]) if text not in self._warnings)
        return result


def _spellings(names: set[str]) -> dict[str, str]:
    """Formulas write `lambda` as `lamda`. If the model has both, they add underscores to the other until it is free."""
    # The micro sign and the Greek letter are one to the model, so a symbol gets the one that the caller has typed.
    twins = {name.translate({0xB5: 0x3BC, 0x3BC: 0xB5}): name for name in names}
    twins = {twin: name for twin, name in twins.items() if twin not in names}
    if "lamda" not in names:
        return twins | {"lamda": "lambda"}
    other = "lamda_"
    while other in names:
        other += "_"
    return twins | {other: "lamda"} | ({"lamda": "lambda"} if "lambda" in names else {})
