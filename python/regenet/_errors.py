"""Exceptions and warnings, in the words of this package."""

import os
import re
import sys
import warnings
from collections.abc import Iterable


class Error(Exception):
    """The base of all errors. `position` is the line and the column in the model, from 1, if the error has one."""

    position: tuple[int, int] | None = None


class InvalidError(Error, ValueError):
    """The model or an argument is wrong."""


class UnknownName(InvalidError, KeyError):
    """A result has nothing of this name. Unlike a plain KeyError, it shows its message without quotes."""

    def __str__(self) -> str:
        return str(self.args[0])


class FileError(Error, OSError):
    """A file cannot be read or written."""


class TimelessError(Error):
    """Immediate transitions fire for ever, so time cannot pass."""


class NotApplicableError(Error):
    """The method does not apply to the net. `refusal` is a fixed word for the reason, such as `concurrent-timers`."""

    refusal: str | None = None


class LimitError(Error):
    """A limit on time, memory or size is met."""


class NotConvergedError(Error):
    """A solver has not reached the accuracy that was asked for."""


class InternalError(Error):
    """A fault in regenet itself."""


class RegenetWarning(UserWarning):
    """A doubt about a model or a result."""


_KINDS: dict[str, type[Error]] = {
    "Invalid": InvalidError,
    "Io": FileError,
    "Timeless": TimelessError,
    "NotApplicable": NotApplicableError,
    "Limit": LimitError,
    "Interrupted": LimitError,
    "NotConverged": NotConvergedError,
    "Internal": InternalError,
}

# The items of the Rust library that have another name here.
_NAMES = {
    "Arithmetic::Exact": "exact=True",
    "Arithmetic::Numeric": "exact=False",
    "Model::set_initial": "initial",
    "Model::set_parameter": "params",
    "Net::class_trees": "classes",
    "Net::equilibrium_marginal": "equilibrium(marginal=...)",
    "Net::symbolic_kernels": "laplace=True",
    "Net::with_erlang_delays": "erlang",
    "Scenario::at": "times",
    "Scenario::stop_when": "stop",
    "Scenario::until": "times",
    "Scenario::with_markings": "markings=True",
    "Style::long_forms": ".exact",
    "Sweep::keep_in": "folder",
}


def reworded(text: str) -> str:
    """Replaces the Rust library's items in a message by the arguments that stand for them."""

    def name(item: re.Match[str]) -> str:
        owner, member = item.groups()
        is_choice = owner in ("Method", "Dialect", "Embedding")
        usual = f'{owner.lower()}="{member.lower()}"' if is_choice else member
        return f"`{_NAMES.get(f'{owner}::{member}', usual)}`"

    return re.sub(r"`(\w+)::(\w+)`", name, text).replace("`times` or `times`", "`times`")


def exception(kind: str, text: str, position: tuple[int, int] | None, refusal: str | None) -> Error:
    """Makes the exception that the native part raises."""
    error = _KINDS.get(kind, Error)(reworded(text))
    error.position = position
    if isinstance(error, NotApplicableError):
        error.refusal = refusal
    return error


def warn(texts: Iterable[str]) -> None:
    """Issues warnings at the first line outside this package."""
    for text in texts:
        frame, level = sys._getframe(), 1
        while frame.f_back and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
            frame, level = frame.f_back, level + 1
        warnings.warn(reworded(text), RegenetWarning, stacklevel=level)
