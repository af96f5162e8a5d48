"""Tables and drawings for notebooks."""

import html
import shutil
import subprocess
from collections.abc import Iterable, Mapping, Sequence

from . import _native
from ._values import Quantity

# A longer table shows its first and its last rows.
_MAX_ROWS = 30
_MAX_DRAWN_NODES = 200


def table(rows: Sequence[Mapping[str, object]]) -> str:
    """HTML for rows by the names of their columns."""
    columns = list(dict.fromkeys(name for row in rows for name in row))
    if len(rows) > _MAX_ROWS:
        rows = [*rows[: _MAX_ROWS // 2], dict.fromkeys(columns, "…"), *rows[-_MAX_ROWS // 2 :]]

    def line(tag: str, cells: Iterable[object]) -> str:
        texts = ("" if cell is None else html.escape(str(cell)) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    body = "".join(line("td", map(row.get, columns)) for row in rows)
    return f"<table><thead>{line('th', columns)}</thead><tbody>{body}</tbody></table>" if rows else ""


def equation(name: str, latex: str) -> str:
    """HTML that MathJax typesets."""
    return f"<p><code>{html.escape(name)}</code> = $\\displaystyle {html.escape(latex)}$</p>"


def paragraph(text: str) -> str:
    """HTML for plain text."""
    return f"<p>{html.escape(text)}</p>"


def columns_of(quantity: Quantity) -> dict[str, object]:
    """A number as the cells of a row."""
    return {"value": quantity.value, "error": quantity.error, "accuracy": quantity.accuracy}


def marking_text(marking: Mapping[str, int]) -> str:
    """A marking as the command line writes it."""
    return "{" + ", ".join(place if tokens == 1 else f"{place}={tokens}" for place, tokens in marking.items()) + "}"


def drawing(model: _native.Model, nodes: int) -> str | None:
    """The net as SVG, unless it is too large to read. Graphviz lays it out if it is installed."""
    if not 0 < nodes <= _MAX_DRAWN_NODES:
        return None
    dot, graphviz = model.export("dot")[0], shutil.which("dot")
    if graphviz:
        run = subprocess.run([graphviz, "-Tsvg"], input=dot, capture_output=True, encoding="utf-8", check=False)
        if run.returncode == 0:
            return run.stdout
    # The simpler layout knows no colour of text, so black transitions become dark grey.
    return _native.draw(dot.replace("fillcolor=black", 'fillcolor="#999999"'))
