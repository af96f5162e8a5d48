"""Exact and closed-form analysis of stochastic Petri nets with non-exponential delays.

`load` and `parse` give a `Net`, whose methods are the analyses:

>>> net = parse("place up = 1  transition fail: up -> ~ uniform(0, 3)")
>>> net.passage(to="up == 0")["mean"].exact
3/2
"""

from ._arguments import Options, Range
from ._errors import (
    Error,
    FileError,
    InternalError,
    InvalidError,
    LimitError,
    NotApplicableError,
    NotConvergedError,
    RegenetWarning,
    TimelessError,
)
from ._native import VERSION as __version__
from ._net import Net, load, parse
from ._results import Check, Classes, Kernels, Passage, Result, StateClass, Steady, Transient
from ._sweep import Sweep, SweepPoint
from ._values import Curve, Quantity

__all__ = [
    "Check",
    "Classes",
    "Curve",
    "Error",
    "FileError",
    "InternalError",
    "InvalidError",
    "Kernels",
    "LimitError",
    "Net",
    "NotApplicableError",
    "NotConvergedError",
    "Options",
    "Passage",
    "Quantity",
    "Range",
    "RegenetWarning",
    "Result",
    "StateClass",
    "Steady",
    "Sweep",
    "SweepPoint",
    "TimelessError",
    "Transient",
    "__version__",
    "load",
    "parse",
]
