"""The cases of the suite, and which of them a model has."""

import struct
from dataclasses import replace
from functools import partial

import numpy as np

from edge.common.arrays import Array
from edge.device.conformance import signals
from edge.device.conformance.damage import damaged_models, damaged_states
from edge.device.conformance.device_runtime import device_runtime
from edge.device.conformance.limits import at_the_range, limits
from edge.device.conformance.queue import queue
from edge.device.conformance.signals import LEARNING_FRAMES, Signals, Trouble, mixture, waking
from edge.device.conformance.trees import every_split
from edge.device.conformance.trial import Case, Saved, Status, Trial
from edge.device.conformance.variants import bare, open_usual, quick, variants_of, with_open_gate
from edge.device.processor.core import EDGE, Core
from edge.device.processor.machine import Host
from edge.model.format import MOST_STEP, STEPS, Kind, ModelData
from edge.model.frames import CAUSES, FRAME, GATE_OPEN, MISSING, NO_SIGNAL
from edge.model.side import SIDE_HOLDS_FRAMES, SIDE_NONE
from edge.native.library import status_name
from edge.native.runtime import Model, data_of, memory_bytes, model_from, state_bytes


def _play_with_sides(t: Trial, s: Signals, *stretches: Array) -> None:
    for stretch in stretches:
        for index in range(len(t.data.sides)):
            t.set_side(index, round(s.random.uniform(-1, 1) * 2 ** s.random.uniform(0, 14.9)))
        t.play(stretch)


def seizure(t: Trial) -> None:
    """The model's own classifier, from a cold start until the warning is over."""
    t.open()
    s = Signals(t.data)
    _play_with_sides(t, s, *waking(s))
    if not t.counts["inferences"] and t.can_open_others:
        t.open(model_from(replace(t.data, always_open=1)))
        t.play(s.calm(LEARNING_FRAMES + 6))
    if t.data.classifier != Kind.NETWORK:
        t.play(*(s.calm(40) for _ in range(3)))


def flicker(t: Trial) -> None:
    """Short losses of signal in a seizure. Format 4 classifies every second outlier, so some come
    after a frame that it classified and some do not. A link carries lost samples."""
    s = open_usual(t)
    stretches = [s.calm(LEARNING_FRAMES)]
    for frames, lost_frames in ((6, 4), (3, 4), (4, 1), (3, 1)):
        stretches += [3 * s.seizure(frames), s.held(lost_frames, MISSING)]
    _play_with_sides(t, s, *stretches, 3 * s.seizure(4))


def trouble(make: Trouble, t: Trial) -> None:
    """With the gate held open if the target allows, so that every frame shows its features.
    Those that are about a warning run on the model itself."""
    s = open_usual(t)
    stretches = [s.calm(LEARNING_FRAMES), *make(s)]
    if make in (signals.lead_off, signals.muscle) or not t.can_open_others:
        _play_with_sides(t, s, *stretches)
    if t.can_open_others and make is not signals.lead_off:
        t.open(with_open_gate(t.data, with_touchy_emg=True))
        _play_with_sides(t, s, *stretches)


def long_run(t: Trial) -> None:
    """Ten minutes, for what has a fixed time. A baseline grows old, and gives way to a rise that
    lasts. By then the warning for that rise has earned its longest lull."""
    own = data_of(t.built_in)
    plain = replace(bare(own), classifier=Kind.RULE if own.wide_rate_hz else Kind.GATE)
    t.open(with_open_gate(own, with_touchy_emg=False) if own.levels else model_from(plain))
    s = Signals(t.data)
    for frames, size in ((250, 1.2), (40, 3.7), (4, 1), (700, 3.7), (6, 9), (220, 3.7)):
        t.play(s.steady(frames, size))


def variant(model: ModelData, seed: int, t: Trial) -> None:
    t.opener()
    s = Signals(model, seed)
    stretches = [s.calm(LEARNING_FRAMES + 6), *mixture(s, 12)]
    stretches += [s.muscle(3), s.broken(s.calm(3), every=40, count=s.rail)]
    stretches += [s.held(23, MISSING * (seed % 2)), s.calm(14)]
    t.open(quick(model, seed, np.concatenate(stretches)), skew=2 * (t.case == "odd-address"))
    if t.has("edge_set_sensitivity"):
        t.set_sensitivity(STEPS[seed % len(STEPS)])
    if t.has("edge_inspect"):
        _inspect(t)
    _play_with_sides(t, s, *stretches)


def alarm(t: Trial) -> None:
    """Scores that change with every frame, and frames with no signal among them."""
    t.opener()
    own = data_of(t.built_in)
    for seed in range(10, 14):
        s = Signals(own, seed)
        gains = s.random.choice([0.5, 1, 2, 4, np.nan], 70, p=[0.22] * 4 + [0.12])
        frames = [s.calm(LEARNING_FRAMES), *(s.calm(1, gain) for gain in gains)]
        signal = np.nan_to_num(np.concatenate(frames), nan=MISSING)
        t.open(quick(own, seed, signal, is_open=True))
        t.play(*np.array_split(signal, 4))


def _inspect(t: Trial) -> None:
    model, data, found = t.model, t.data, bytearray(24)
    t.call("edge_inspect", bytes(model), len(bytes(model)), found, gives=Status.OK)
    sizes = memory_bytes(model, t.core().machine.pointer_bytes), state_bytes(model)
    info = model.id, *sizes, data.rate_hz, data.picovolts_per_count, data.score_scale
    t.expect_bytes("edge_inspect", "info", struct.pack("<6I", *info), bytes(found))


def sensitivity(t: Trial) -> None:
    t.needs("edge_set_sensitivity")
    s = open_usual(t)
    t.play(s.calm(LEARNING_FRAMES))
    for step in (*STEPS, MOST_STEP + 1, -MOST_STEP - 1):
        t.set_sensitivity(step)
        t.play(s.seizure(6), s.muscle(6))


def side_inputs(t: Trial) -> None:
    """Of every size, for long enough to fill the slowest mean, and then missing."""
    s = open_usual(t)
    _play_with_sides(t, s, *np.array_split(np.concatenate([s.calm(30), s.seizure(44)]), 50))
    for value in (32767, SIDE_NONE, -32767):
        for index in range(len(t.data.sides)):
            t.set_side(index, value)
            t.push(s.seizure(1))
        t.play(*(s.seizure(1) for _ in range(SIDE_HOLDS_FRAMES + 1)))


def small_blocks(t: Trial) -> None:
    """Single samples take a path of their own."""
    core = t.core()
    for block in (1, 999):
        s = open_usual(t)
        t.play(at_the_range(s), through=partial(core.push, block=block))
    if t.can_open_others:  # a narrow ADC reaches its rails before the 16 bits clip
        t.open(with_open_gate(variants_of(t.data).get("slow-rate", t.data), with_touchy_emg=False))
        s = Signals(t.data)
    t.play(s.calm(LEARNING_FRAMES))
    for block in (1, 2, 9, 10, 11):
        counts = (MISSING, s.rail, -s.rail, s.rail - 1, 1 - s.rail, 1.1 * s.reach, -1.1 * s.reach)
        faulty = np.concatenate([s.broken(s.seizure(0.4), 19, count=count) for count in counts])
        t.play(faulty, s.held(0.6, 0), through=partial(core.push, block=block))
    t.play(s.seizure(8))
    t.call("edge_push", EDGE, 0, 0, gives=0)
    t.call("edge_frame", EDGE, gives=0)
    t.call("edge_push", EDGE, bytes(4 << 16), 1 << 16)


def small_calls(t: Trial) -> None:
    core = t.core()
    s = open_usual(t)
    for cause in range(len(CAUSES)) if t.has("edge_frame_cause") else ():
        frame = np.zeros(1, FRAME)
        frame["line_length"] = 0 if CAUSES[cause] == "unknown" else cause or 3
        frame["flags"] = GATE_OPEN | NO_SIGNAL * bool(cause)
        t.call("edge_frame_cause", frame.tobytes(), gives=cause)
    for status in (-99, *range(-10, 2)) if t.has("edge_status_name") else ():
        name = status_name(status).encode() + b"\0"
        found = core.machine.read(core.machine.run("edge_status_name", status), len(name))
        t.expect_bytes("edge_status_name", "name", name, found)
    if t.has("edge_set_side"):
        t.call("edge_set_side", EDGE, len(t.data.sides), 0, gives=Status.INVALID)
    if t.has("edge_lead_off"):
        for frames in (0, 8.5):
            t.push(s.calm(frames))
            t.lead_off()
            t.play(s.calm(0.2), s.calm(6))


def _saved_by(model: Model) -> Saved:
    other = Trial(model, Core(model, Host()))
    other.open()
    other.push(Signals(other.data).calm(LEARNING_FRAMES + 6))
    return other.save()


def going_on(function: str, t: Trial) -> None:
    """From a young state, an old one, and one within a warning. Then between two models."""
    t.needs(function)
    s, states = open_usual(t), []
    fallen = np.concatenate([s.calm(42), s.calm(8.3, gain=0.25)])
    for stretch in (s.calm(10), fallen, np.concatenate([s.muscle(36), s.held(0.3, MISSING)])):
        t.push(stretch)
        states.append(t.save())
    if t.has("edge_set_sensitivity"):
        t.set_sensitivity(1)
    for saved in states:
        t.go_on(function, saved)
        t.play(s.calm(LEARNING_FRAMES), s.seizure(6))
    if not isinstance(t.target, Core):
        return
    others = [model_from(bare(each)) for each in variants_of(t.data).values() if each != t.data]
    for other in others:
        t.go_on(function, _saved_by(other))
        t.play(s.seizure(8))
    for other in others[-2:] if t.can_open_others else ():
        t.open(other)
        t.go_on(function, states[1])
        t.play(Signals(t.data).seizure(8))


def self_test(t: Trial) -> None:
    core = t.core("edge_model_self_test")
    t.open()
    for size, status in ((core.memory_bytes - 1, Status.MEMORY), (core.memory_bytes, Status.OK)):
        found = core.call("edge_model_self_test", EDGE, size)
        t.expect("edge_model_self_test", "result", status, found)


def cases_for(model: ModelData, has_self_test: bool) -> dict[str, Case]:
    """A slow link has time for the first ones only."""
    cases: dict[str, Case] = {"seizure": seizure}
    if model.format4:
        cases["flicker"] = flicker
    if model.sides:
        cases["side-inputs"] = side_inputs
    cases |= {"sensitivity": sensitivity, "restore": partial(going_on, "edge_restore")}
    for name, make in signals.TROUBLES.items():
        cases[name] = partial(trouble, make)
    cases |= {"alarm": alarm, "limits": limits, "long-run": long_run}
    cases |= {"small-blocks": small_blocks, "queue": queue, "small-calls": small_calls}
    cases |= {name: partial(going_on, f"edge_{name}") for name in ("resume", "recover")}
    cases |= {"damaged-states": damaged_states, "damaged-models": damaged_models}
    for seed, (name, other) in enumerate(variants_of(model).items()):
        cases[name] = partial(variant, other, seed)
    if model.classifier == Kind.TREES:
        cases["trees"] = every_split
    cases["device"] = device_runtime
    return cases | {"self-test": self_test} if has_self_test else cases
