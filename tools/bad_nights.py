"""Runs the wearable through nights of seizures and faults, and checks the promises of
docs/trust.md. A seed always gives the same night."""

import argparse
import sys
import tempfile
from collections import Counter, defaultdict
from functools import partial
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import edge
from nights.emulated import Emulated
from nights.flash import KINDS
from nights.night import Night, run_night
from nights.plan import deal
from nights.promises import LOST_TO_EARLIER_BREAK, LOST_TO_RESET, MOST_LOST_TO_RESETS, WARNINGS
from nights.quick import Quick
from nights.wearable import wearables_model


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="of the test data; else simulated EEG")
    parser.add_argument("--seeds", type=int, default=200, help="how many nights")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--minutes", type=int, default=13, help="of each night; 5 or more")
    parser.add_argument("--quick", action="store_true", help="on the host, with no emulator")
    parser.add_argument(
        "--flash", type=int, choices=KINDS, help="the same, on a partition with writes of that size"
    )
    parser.add_argument("--jobs", type=int, default=-1, help="nights at once")
    options = parser.parse_args()
    if options.minutes < 5 or options.seeds < 1:
        parser.error("give at least one seed, and five minutes")
    return options


def summarize(nights: list[Night]) -> bool:
    """True if every promise was kept."""
    measured: dict[str, list[float]] = defaultdict(list)
    for night in nights:
        for name, values in night.verdict.measured.items():
            measured[name] += values
    print(f"{'':52}{'cases':>7}{'mean':>8}{'median':>8}{'most':>8}{'in all':>10}")
    for name, values in sorted(measured.items()):
        if values:
            figures = (np.mean(values), np.median(values), max(values))
            shown = "".join(f"{figure:8.2f}" for figure in figures)
            total = f"{sum(values):9.0f}" if name.startswith(WARNINGS) else ""
            print(f"{name:52}{len(values):7}", shown + total)
    broken = Counter(n for night in nights for n in {each[0] for each in night.verdict.broken})
    for promise, count in sorted(broken.items()):
        print(f"Promise {promise} is broken in {count} of {len(nights)} nights.")
    for name in (LOST_TO_RESET, LOST_TO_EARLIER_BREAK):
        if len(lost := measured[name]) >= 10 and np.mean(lost) > MOST_LOST_TO_RESETS:
            print(f"Promise 1 is broken: {sum(lost)} of {len(lost)} seizures are {name}.")
            broken[1] += 1
    return not broken


def within_worst_cases(nights: list[Night]) -> bool:
    """True if no call took more instructions than `edge bench` gives as its worst."""
    worst, is_within = edge.bench(wearables_model(), progress=False).worst_calls, True
    print(f"{'Instructions in one call':36}{'most':>12}{'edge bench':>12}")
    for call in sorted({call for night in nights for call in night.most_instructions}):
        most, seed = max((n.most_instructions.get(call, 0), n.plan.seed) for n in nights)
        is_over = most > worst[call].instructions
        print(
            f"{call:36}{most:12,}{worst[call].instructions:12,}", f"OVER in seed {seed}" * is_over
        )
        is_within &= not is_over
    return is_within


def main() -> int:
    options, nights = parse_options(), []
    kind = Quick if options.quick or options.flash else Emulated
    make = partial(Quick, write_bytes=options.flash) if options.flash else kind
    seeds = range(options.first, options.first + options.seeds)
    plans = [deal(seed, 60 * options.minutes) for seed in seeds]
    with tempfile.TemporaryDirectory() as folder:
        kind.build(built := Path(folder))
        runs = (delayed(run_night)(plan, make, built, options.folder) for plan in plans)
        for night in Parallel(options.jobs, return_as="generator")(runs):
            nights.append(night)
            if night.verdict.broken or options.seeds == 1:
                seed = night.plan.seed
                print(f"Seed {seed}. To replay it, add: --first {seed} --seeds 1")
                print("\n".join(night.story), flush=True)
    is_within = kind is Quick or within_worst_cases(nights)
    if not (summarize(nights) and is_within):
        return 1
    print(f"No promise is broken in {len(nights)} nights of {options.minutes} minutes.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
