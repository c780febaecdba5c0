"""Damaged models and states. Each value is tried at the last that the host's C accepts and at the
first that it refuses, so no limit is stated here a second time."""

import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby, product

import numpy as np

from edge.device.conformance.signals import LEARNING_FRAMES, Signals
from edge.device.conformance.trial import LeftOut, Status, Target, Trial
from edge.device.conformance.variants import bare, open_usual, quick, variants_of
from edge.device.processor.core import EDGE, Core, Skewed, without_trees
from edge.device.processor.machine import PAINT, Host
from edge.model.format import Kind, encode, field_offset
from edge.model.state import state_fields
from edge.model.trees import Forest, Tree, encode_forest
from edge.native.runtime import data_of, memory_bytes, model_from

_HEAD_BYTES, _TABLE_WORDS_AT, _SIDE_COUNT_AT, _LEAST_OF_FORMAT_3 = 212, 16, 208, 692
_STAGE_CHOICES = {4, 6, field_offset("classifier"), field_offset("rise_q8") - 2, _SIDE_COUNT_AT}
_STAGE_CHOICES |= {field_offset("groups") + 2 * window for window in range(4)}
"""The places of the words that ask for a stage, which one build has and another lacks."""
_GOING_ON = ("edge_restore", "edge_recover", "edge_resume")


def _edited(data: bytes, offset: int, code: str, value: int) -> bytes:
    """With the checksum made right again."""
    body = bytearray(data[:-4])
    struct.pack_into(f"<{code}", body, offset, value)
    return bytes(body) + struct.pack("<I", zlib.crc32(body))


def _ends(code: str) -> tuple[int, int]:
    limits = np.iinfo(f"<{'i' if code.islower() else 'u'}{struct.calcsize(f'<{code}')}")
    return int(limits.min), int(limits.max)


def _limits(data: bytes, offset: int, code: str, accepts: Callable[[bytes], bool]) -> set[int]:
    """The values on both sides of each limit, going down and going up from the present one."""
    found: set[int] = set()
    for end in _ends(code):
        good, bad = struct.unpack_from(f"<{code}", data, offset)[0], end
        if not accepts(_edited(data, offset, code, end)):
            while abs(bad - good) > 1:
                middle = (good + bad) // 2
                if accepts(_edited(data, offset, code, middle)):
                    good = middle
                else:
                    bad = middle
            found |= {good, bad, end}
    return found


def _spoilt(data: bytes) -> Iterator[tuple[bytes, int, int]]:
    """What can befall any file of ours: its bytes, the size that is given, and the status."""
    for size in (0, 5, 6, 19, len(data) - 1):
        yield data, size, Status.TRUNCATED
    yield _edited(data, 3, "B", 0), len(data), Status.MAGIC
    for version in (0, 200):
        yield _edited(data, 4, "H", version), len(data), Status.VERSION
    for size in (0, 19):
        yield _edited(data, 8, "I", size), len(data), Status.CHECKSUM
    for at in (12, len(data) // 2, len(data) - 5, len(data) - 1):
        yield data[:at] + bytes([data[at] ^ 16]) + data[at + 1 :], len(data), Status.CHECKSUM


def damaged_states(t: Trial) -> None:
    if not (calls := [call for call in _GOING_ON if t.has(call)]):
        raise LeftOut(_GOING_ON[0])
    s = open_usual(t)
    t.push(np.concatenate([s.calm(LEARNING_FRAMES + 30), s.muscle(36.4)]))
    state = t.state()
    if t.has("edge_save"):
        t.call("edge_save", EDGE, bytes(len(state) - 1), len(state) - 1, gives=Status.MEMORY)
    for call, (data, size, refusal) in product(calls, _spoilt(state)):
        t.call(call, EDGE, data[:size], size, gives=refusal)
    t.play(s.seizure(2))
    _edited_states(t, calls, with_counters=True)
    for name, older in variants_of(t.data).items() if t.can_open_others else ():
        if name in ("format-2", "format-1-slow"):
            t.open(model_from(bare(older)))
            t.push(Signals(older).calm(LEARNING_FRAMES + 0.4))
            _edited_states(t, calls, with_counters=False)


def _edited_states(t: Trial, calls: list[str], with_counters: bool) -> None:
    """One that is accepted is run on, so a counter that takes hours to stop does so at once."""
    state, stretch, judge = t.state(), Signals(t.data).seizure(2), Core(t.model, Host())
    t.twin = None

    def accepts(data: bytes) -> bool:
        return judge.call("edge_restore", EDGE, data, len(data)) == Status.OK

    sizes = (20, _LEAST_OF_FORMAT_3 - 1, _LEAST_OF_FORMAT_3)
    for call, version, size in product(calls, (1, 2, 3, 4), sizes):
        data = _edited(_edited(state[:size], 4, "I", version), 8, "I", min(size, len(state)))
        t.call(call, EDGE, data, len(data))
    # Release 1.3 reads that one as part of another, and is to be recognised.
    for field in (each for each in state_fields(t.data)[1:-1] if each.name != "put_off_steps"):
        last = field.offset + (field.count - 1) * struct.calcsize(f"<{field.code}")
        is_counter = with_counters and field.code in "BH" and field.count == 1
        for offset in sorted({field.offset, last}):
            limits = _limits(state, offset, field.code, accepts)
            for value in sorted(limits or ({0, _ends(field.code)[1] - 1} if is_counter else ())):
                data = _edited(state, offset, field.code, value)
                for call in calls[: 2 if limits else 1]:
                    t.call(call, EDGE, data + bytes(3), len(data) + 3)
                    t.play(stretch)


def _small_models(t: Trial) -> Iterator[bytes]:
    """One with no classifier. Then at two rates, with a network or one tree of each kind."""
    own = data_of(t.built_in)
    yield encode(bare(own))
    splits = tuple((feature, 0) for feature in range(4))
    oblivious = (Tree(splits[:1], (1, 2)), Tree(splits, (0,) * 15 + (3,)), Tree(splits, (4, 0) * 8))
    forest = Forest((Tree(splits[:2], (5, 6, 7), ((1, 2), (3, 4))), *oblivious), 0)
    for with_runs, data in ((False, own), (True, variants_of(own).get("odd-rate", own))):
        model = quick(data, seed=0)
        if t.opener() != "edge_open" or own.classifier == Kind.NETWORK:
            yield without_trees(model)
        else:
            yield encode(replace(data_of(model), tables=encode_forest(forest, with_runs)))


def _edits(model: bytes, is_whole: bool, accepts: Callable[[bytes], bool]) -> dict[bytes, str]:
    """Of its length, and of all its words or only the classifier's. Each with what was done."""
    tables_at = len(model) - 6 - 2 * struct.unpack_from("<I", model, _TABLE_WORDS_AT)[0]

    def kind_of_word(offset: int) -> object:
        """Of a filter's words that are checked alike, the first and the last will do."""
        if offset < _HEAD_BYTES or offset >= tables_at:
            return offset
        return [accepts(_edited(model, offset, "H", value)) for value in (1, 2, 32767, 65535)]

    edits, words = {}, range(4 if is_whole else tables_at - 2, len(model) - 6, 2)
    for _, alike in groupby([_TABLE_WORDS_AT, *words], kind_of_word):
        offsets = list(alike)
        for offset, code in product(sorted({offsets[0], offsets[-1]}), "iHh"):
            for value in sorted(_limits(model, offset, code, accepts)):
                edits[_edited(model, offset, code, value)] = f"{value} at byte {offset}"
    sizes = (*range(100, _HEAD_BYTES + 12, 4), *range(len(model) - 12, len(model)))
    return edits | {_edited(model[:size], 8, "I", size): f"{size} bytes" for size in sizes}


def damaged_models(t: Trial) -> None:
    """Given no memory, a model that is sound lacks only that."""
    opener, handle = t.opener(), bytes(8)

    def result(core: Target, data: bytes) -> int:
        return core.call(opener, handle, data, len(data), 0, 0, 0)

    t.open()
    for number, model in enumerate(_small_models(t)):
        edits = _edits(model, number == 0, lambda data: result(t.host, data) == Status.MEMORY)
        for data, what in edits.items():
            found = result(t.target, data)
            chooses_stage = any(data[at : at + 2] != model[at : at + 2] for at in _STAGE_CHOICES)
            may_lack_it = chooses_stage and len(data) == len(model)
            if not (may_lack_it and found in (Status.UNSUPPORTED, Status.VERSION)):
                t.expect(opener, f"result for {what}", result(t.host, data), found)
    for data, size, refusal in _spoilt(model):
        t.call(opener, handle, data[:size], size, 0, 0, 0, gives=refusal)
        if t.has("edge_inspect"):
            t.call("edge_inspect", data[:size], size, bytes(24), gives=refusal)
    t.call(opener, handle, Skewed(model, 1), len(model), 0, 0, 0, gives=Status.ALIGNMENT)
    for each in ("edge_open", "edge_open_compiled"):
        if t.target.has(each):
            _unfit_memory(t, each)


def _unfit_memory(t: Trial, opener: str) -> None:
    core, model = t.core(), quick(data_of(t.built_in), seed=0)
    data = bytes(model) if opener == "edge_open" else without_trees(model)
    stray_table = encode(replace(bare(data_of(model)), tables=bytes(2)))
    for other in (without_trees(model), stray_table, data[:-1], data + bytes(6)):
        t.call(opener, bytes(8), other, len(other), 0, 0, 0)
    needed = memory_bytes(model, core.machine.pointer_bytes)
    for skew, size in ((1, needed), (2, needed), (4, needed), (0, needed - 1)):
        handle = bytearray(PAINT * core.machine.pointer_bytes)
        found = core.call(opener, handle, data, len(data), Skewed(bytes(size), skew), size, -1)
        t.expect(
            opener, "result for unfit memory", Status.ALIGNMENT if skew else Status.MEMORY, found
        )
        t.expect_bytes(opener, "instance", bytes(len(handle)), bytes(handle))
