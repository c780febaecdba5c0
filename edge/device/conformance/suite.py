"""Running the suite's cases on a target."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from edge.common.console import progress
from edge.common.errors import EdgeError, check_choice
from edge.device.conformance.board import BoardTarget
from edge.device.conformance.cases import cases_for
from edge.device.conformance.result import Suite, Verification, how_to_repeat
from edge.device.conformance.trial import Differs, LeftOut, Target, Trial
from edge.device.processor.core import Core
from edge.device.processor.machine import Fault
from edge.native.runtime import Model, data_of

_WIRE_S_AFTER_THE_FIRST_CASE = 60


@contextmanager
def _as_case(t: Trial, name: str) -> Iterator[None]:
    t.case, t.frame = name, 0
    try:
        yield
        if isinstance(t.target, Core):
            t.target.machine.check()
    except Fault as fault:
        raise Fault(
            f"{fault} That was in case {name}, from frame {t.frame}.{how_to_repeat(name)}"
        ) from None


def run_suite(
    name: str, model: Model, target: Target, only: str | None = None, most_failed: int = 99
) -> Verification:
    cases = cases_for(data_of(model), target.has("edge_model_self_test"))
    if only is not None:
        check_choice("case", only, list(cases))
        cases = {only: cases[only]}
    t, left_out = Trial(model, target), []
    ran: dict[str, Differs | None] = {}
    for case, run in progress(cases.items(), len(cases), "the conformance suite"):
        try:
            with _as_case(t, case):
                run(t)
            ran[case] = None
        except Differs as differs:
            ran[case] = differs
        except LeftOut as lack:
            left_out.append(case)
            t.lacking.add(str(lack))
        if isinstance(target, BoardTarget) and case == next(iter(cases)):
            target.limit_to(_WIRE_S_AFTER_THE_FIRST_CASE)
        if sum(map(bool, ran.values())) == most_failed:
            break
    if not ran:
        raise EdgeError(
            f"The case {only} needs {' and '.join(sorted(t.lacking))}, which {name} does not offer."
            " Choose another case or target."
        )
    failed = {case: differs for case, differs in ran.items() if differs}
    counts = {each: t.counts[each] for each in ("frames", "inferences", "states", "splits")}
    return Verification(
        target=name,
        frames=counts["frames"],
        inferences=counts["inferences"],
        mismatches=sum(differs.count for differs in failed.values()),
        first_mismatch=next((differs.first for differs in failed.values()), None),
        suite=Suite(list(ran), list(failed), left_out, sorted(t.lacking), **counts),
        caveats=[f"Of the suite, only the case {only} was run."] if only else [],
        leaves_tried=t.counts["leaves"] or None,
    )


def passes_as_release_1_3(model: Model, target: Target, names: list[str]) -> bool:
    """Those cases again, against what 1.3 computed. A case that stopped at a mismatch now runs to
    its end, however long that takes on a link."""
    cases = cases_for(data_of(model), target.has("edge_model_self_test"))
    t = Trial(model, target, as_release_1_3=True)
    if isinstance(target, BoardTarget):
        target.limit_to(math.inf)
    try:
        for case in progress(names, len(names), "comparing with release 1.3"):
            with suppress(LeftOut), _as_case(t, case):
                cases[case](t)
    except Differs:
        return False
    return True
