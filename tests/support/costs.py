"""What `edge bench` gives for the built-in detector, and what the manual says of its worst case."""

import re
from functools import cache

import edge
from support.data import ROOT, need, real

WORST_CASE = [(cpu, each) for cpu in ("cortex-m4", "cortex-m0plus") for each in ("clang", "gcc")]


@cache
def _bench(target, compiler):
    hour = real("scalp/chb01_01-fp1-f7.edf")
    return edge.bench("builtin:scalp-v3", hour, target=target, compiler=compiler)


def detector_on(target, compiler="clang"):
    need("arm-none-eabi-gcc")
    return _bench(target, compiler)


def page_figures(column):
    """Of that build of WORST_CASE."""
    page = (ROOT / "docs/worst-case.md").read_text("utf-8")
    rows = re.findall(
        r"^\| (?:`(edge_\w+)`(, with a request)?|The same, (to budget)).*?\|(.*)", page, re.M
    )
    return {"".join(name): int(cells.split("|")[column].replace(",", "")) for *name, cells in rows}
