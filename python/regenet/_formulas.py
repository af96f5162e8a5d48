"""Turns the formulas of a JSON document into SymPy objects.

`sympify` would run the text as Python, in which a name from a model could be code. So the text is parsed here.
"""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import sympy

from ._errors import InternalError

_TOKEN = re.compile(r"Symbol\('(?:[^'\\]|\\.)*'\)|\d+\.?\d*(?:e[-+]?\d+)?|\w+|\*\*|\S")
_FUNCTIONS = {"exp": sympy.exp, "sqrt": sympy.sqrt, "sin": sympy.sin, "cos": sympy.cos}
_CONSTANTS = {"oo": sympy.oo, "nan": sympy.nan}


class _Parser:
    """Recursive descent over sums, products, signs and powers."""

    def __init__(self, text: str, spellings: Mapping[str, str]) -> None:
        self.tokens: list[str] = ["", *reversed(_TOKEN.findall(text))]
        self.spellings = spellings

    def sum(self) -> sympy.Expr:
        terms = [self.product()]
        while self.tokens[-1] in ("+", "-"):
            terms.append(self.product() if self.tokens.pop() == "+" else -self.product())
        return sympy.Add(*terms)

    def product(self) -> sympy.Expr:
        factors = [self.power()]
        while self.tokens[-1] in ("*", "/"):
            factors.append(self.power() if self.tokens.pop() == "*" else 1 / self.power())
        return sympy.Mul(*factors)

    def power(self) -> sympy.Expr:
        if self.accept("-"):
            return -self.power()
        base = self.atom()
        return base ** self.power() if self.accept("**") else base

    def atom(self) -> sympy.Expr:
        token = self.tokens.pop()
        if token == "(":
            inner = self.sum()
            self.require(")")
            return inner
        if token in _FUNCTIONS:
            return _FUNCTIONS[token](self.atom())
        if token.startswith("Symbol('"):
            return symbol(re.sub(r"\\(.)", r"\1", token[8:-2]), self.spellings)
        if token[:1].isdigit():
            return sympy.Integer(int(Decimal(token))) if token.isdigit() else sympy.Float(token, max(len(token), 15))
        if not token.isidentifier():
            raise InternalError(f"a formula has an unexpected `{token}`")
        return _CONSTANTS[token] if token in _CONSTANTS else symbol(token, self.spellings)

    def accept(self, token: str) -> bool:
        is_next = self.tokens[-1] == token
        if is_next:
            self.tokens.pop()
        return is_next

    def require(self, token: str) -> None:
        if not self.accept(token):
            raise InternalError(f"a formula has an unexpected `{self.tokens[-1]}`")


def symbol(name: str, spellings: Mapping[str, str]) -> sympy.Symbol:
    """`spellings` has the names of the model that the document writes in another way."""
    return sympy.Symbol(spellings.get(name, name))


def expression(text: str, spellings: Mapping[str, str]) -> sympy.Expr:
    """The whole text as one expression."""
    parser = _Parser(text, spellings)
    result = parser.sum()
    parser.require("")
    return result


def function(pieces: Sequence[Mapping[str, str]], variable: str, spellings: Mapping[str, str]) -> sympy.Expr:
    """A function on the half-line. One that has a single formula for all times is that formula."""
    cases = []
    for piece in pieces:
        condition = True if piece["to"] == "oo" else sympy.Symbol(variable) < expression(piece["to"], spellings)
        cases.append((expression(piece["expr"], spellings), condition))
    return cases[0][0] if len(cases) == 1 and cases[0][1] is True else sympy.Piecewise(*cases, evaluate=False)


def marginal(pieces: Sequence[Mapping[str, str]], is_fitted: bool, spellings: Mapping[str, str]) -> sympy.Piecewise:
    """A density in `x`. A fitted polynomial is written in floats about the start of its piece, where it is stable."""
    x = sympy.Symbol("x")
    cases = [(sympy.S.Zero, x < 0)]
    for piece in pieces:
        value, start = expression(piece["expr"], spellings), expression(piece["from"], spellings)
        if is_fitted and value.is_polynomial(x):
            terms = sympy.Poly(value, x).shift(start).terms()
            value = sympy.Add(*(factor.evalf() * (x - start) ** power for (power,), factor in terms))
        cases.append((value, piece["to"] == "oo" or x < expression(piece["to"], spellings)))
    return sympy.Piecewise(*cases, evaluate=False)


def density(document: Mapping[str, Any], spellings: Mapping[str, str]) -> sympy.Piecewise:
    """A density on its zones, and 0 elsewhere. An equation in a condition is a Dirac delta."""

    def variable(name: str | None) -> sympy.Expr:
        return sympy.S.Zero if name is None else symbol(name, spellings)

    ties = [
        sympy.Eq(variable(tie["variable"]), variable(tie["base"]) + expression(tie["offset"], spellings))
        for tie in document["ties"]
    ]
    cases = []
    for piece in document["pieces"]:
        conditions = list(ties)
        for bounds in piece["zone"]:
            inner = variable(bounds["of"]) - variable(bounds["minus"])
            if bounds["from"] != "-oo":
                conditions.append(inner >= expression(bounds["from"], spellings))
            if bounds["to"] != "oo":
                conditions.append(inner <= expression(bounds["to"], spellings))
        cases.append((expression(piece["expr"], spellings), sympy.And(*conditions)))
    return sympy.Piecewise(*cases, (0, True), evaluate=False)
