"""Fills in the templates of generated files. Only numbers and checked names ever reach them."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import jinja2

from edge.common.errors import EdgeError


def check_c_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name, re.ASCII):
        raise EdgeError(f"The name {name!r} is not a C name. Use letters, digits and underscores.")


def _numbers(values: Iterable[object]) -> str:
    items = [f"{value}," for value in values] or ["0"]
    return "\n".join("    " + " ".join(items[at : at + 12]) for at in range(0, len(items), 12))


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["numbers"] = _numbers
    return environment.get_template(f"{template}.jinja").render(values)
