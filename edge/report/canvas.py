"""The look of every plot, and how one gets into a page."""

import base64
import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec

import jinja2
import matplotlib
from matplotlib.figure import Figure

from edge.common.console import printable

P = ParamSpec("P")

INK, GREY, BLUE, ORANGE, RED, GREEN = (
    "#222222",
    "#c9ced6",
    "#2166ac",
    "#e08214",
    "#b2182b",
    "#1b7837",
)

_STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "legend.frameon": False,
    "text.parse_math": False,  # a $ in a patient's name is a dollar sign
    "axes.formatter.use_mathtext": False,
}


def styled(draw: Callable[P, Figure]) -> Callable[P, Figure]:
    """For each function that draws."""
    return matplotlib.rc_context(_STYLE)(draw)


def new_figure(width: float, height: float) -> Figure:
    return Figure((width, height), layout="constrained")


def short(text: str) -> str:
    return printable(text if len(text) <= 32 else f"{text[:31]}…")


def render_figure(figure: Figure, file_format: str = "png") -> bytes:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer := io.BytesIO(), format=file_format, dpi=130)
    return buffer.getvalue()


def embed(figure: Figure) -> str:
    return "data:image/png;base64," + base64.b64encode(render_figure(figure)).decode()


def _number(value: Any, pattern: str = ".2f") -> str:
    missing = value is None or isinstance(value, jinja2.Undefined) or value != value
    return "n/a" if missing else format(value, pattern)


def render_page(template: str, **values: Any) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = _number
    return environment.get_template(template).render(values).encode("utf-8", "replace")
