"""The loader: what is refused, and under which name."""

from dataclasses import replace

import numpy as np
import pytest

import edge
from edge.model.format import Kind, Resampler, decode, encode, field_offset
from edge.native.library import core, status_name
from edge.native.runtime import model_from
from support.models import (
    OPEN,
    assert_equals_twin,
    detector,
    eeg,
    plain,
    resealed,
    staged,
    with_trees,
)


def status_of(data):
    """In C, on a buffer of exactly this size, so that a sanitizer sees any read past it."""
    ffi, lib = core()
    buffer = np.frombuffer(bytes(data), np.uint8).copy()
    return status_name(
        lib.edge_inspect(ffi.from_buffer(buffer), len(buffer), ffi.new("edge_info_t *"))
    )


@pytest.fixture(scope="module", params=[1, 2])
def good(request):
    data = plain() if request.param == 1 else staged()
    return encode(with_trees(data, count=8))


def test_a_model_survives_encoding(good):
    assert encode(decode(good, "")) == good and status_of(good + b"\xff" * 6) == "EDGE_OK"


def test_every_cut_is_refused(good):
    assert {status_of(good[:length]) for length in range(len(good))} == {"EDGE_ERROR_TRUNCATED"}


def test_a_flip_in_any_byte_is_refused(good):
    found = [
        status_of(good[:i] + bytes([good[i] ^ 1 << i % 8]) + good[i + 1 :])
        for i in range(len(good))
    ]
    assert set(found[:4]) == {"EDGE_ERROR_MAGIC"} and set(found[4:6]) == {"EDGE_ERROR_VERSION"}
    assert set(found[12:]) == {"EDGE_ERROR_CHECKSUM"} and "EDGE_OK" not in found


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        (lambda d: d[:200], "TRUNCATED", "cut short"),
        (lambda d: b"", "TRUNCATED", "cut short"),
        (lambda d: d[:300] + b"??" + d[302:], "CHECKSUM", "damaged"),
        (lambda d: d[:8] + bytes(4) + d[12:], "CHECKSUM", "damaged"),
        (lambda d: resealed(d[:4] + b"\5\0" + d[6:]), "VERSION", "newer release"),
        (lambda d: b"PK" + d[2:], "MAGIC", "not a model"),
        (lambda d: resealed(d[:6] + b"\1" + d[7:]), "INVALID", "out of range"),
        (lambda d: resealed(d[:16] + b"\xff" * 4 + d[20:]), "INVALID", "out of range"),
        (lambda d: resealed(d.replace(b'{"labels"', b'["labels"')), "INVALID", "out of range"),
    ],
)
def test_python_names_the_file_and_the_error(good, tmp_path, change, status, words):
    (path := tmp_path / "bad.edge").write_bytes(change(good))
    with pytest.raises(
        edge.ModelError, match=rf"bad\.edge .*{words}.*EDGE_ERROR_{status}"
    ) as caught:
        edge.load_model(path)
    assert caught.value.status == f"EDGE_ERROR_{status}"


@pytest.mark.parametrize(
    "change",
    [
        *({"rate_hz": rate} for rate in (126, 255, 514)),
        {"adc_bits": 25},
        {"narrow_shift": 7},
        {"offset_gain": 0},
        {"offset_gain": 16385},
        {"curve_frames": 1001},
        {"tw": 41},
        {"dfm_percent": 2001},
        {"block_frames": 1001, "block_count": 1},
        {"block_count": 164},
        {"history_frames": 3},
        {"history_frames": 1, "groups": (8, 0, 0, 0)},
        {"groups": (0, 7, 0, 0)},
        {"band_bins": (), "hann": ()},
        {"band_bins": ((4, 4),)},
        {"band_bins": ((4, 130),)},
        {"hann": (32769,) * 129},
        {"hann": (), "notes": {}},
        {"notch": (16384, 16384, 16383, 0)},
        {"lowpass": (0, 0, -32768, 32767)},
        {"classifier": 5},
        {"alarm_frames": 0},
        {"tables": b"\0\0"},
    ],
    ids=str,
)
def test_an_intact_model_with_a_bad_value_is_refused(change):
    assert status_of(encode(replace(plain(), **change))) == "EDGE_ERROR_INVALID"


def _with_slow(**changes):
    data = detector()
    return data.extended(slow=replace(data.extension.slow, **changes))


@pytest.mark.parametrize(
    "make",
    [
        lambda: replace(detector(), rate_hz=99),
        lambda: replace(detector(), narrow_shift=8),
        lambda: replace(detector(), classifier=Kind.RULE),
        lambda: replace(detector(), classifier=Kind.NETWORK),
        lambda: replace(detector(), groups=(1, 0, 0, 0)),
        lambda: detector().extended(relative=0),
        lambda: detector().extended(relative=2),
        lambda: detector().extended(smoothing_q8=257),
        lambda: detector().extended(hum_q13=(24577, 0)),
        lambda: detector().extended(hum_q13=(0, -24577)),
        lambda: detector().extended(least_score=-(2**21)),
        lambda: detector().extended(most_score=2**21),
        lambda: detector().extended(least_score=2, most_score=1),
        lambda: detector().extended(wide_rate_hz=256),
        lambda: detector().extended(wide=detector().extension.slow),
        lambda: detector().extended(slow=Resampler()),
        lambda: _with_slow(taps=260),
        lambda: _with_slow(taps=14),
        lambda: _with_slow(shift=0),
        lambda: _with_slow(shift=21),
        lambda: _with_slow(starts=(1,) * 32),
        lambda: _with_slow(starts=(134,) * 32),
        lambda: _with_slow(weights=(4063,) * 512),
        lambda: _with_slow(starts=(), weights=()),
    ],
)
def test_a_bad_value_in_what_format_2_adds_is_refused(make):
    assert status_of(encode(make())) == "EDGE_ERROR_INVALID"


def test_a_resampler_at_its_limits_runs_as_the_twin_does():
    data = _with_slow(starts=(0, 132) * 16, weights=(4062,) * 512, shift=1)
    assert_equals_twin(data, np.where(np.arange(2000) // 30 % 2, 2**18, -(2**18)))


def test_open_checks_memory_and_alignment_before_touching_it(good):
    ffi, lib = core()
    info, handle, words = ffi.new("edge_info_t *"), ffi.new("edge_t **"), ffi.from_buffer(good)
    lib.edge_inspect(words, len(good), info)
    memory = np.full(info.memory_bytes + 8, 0x55, np.uint8)
    start = ffi.from_buffer(memory)

    def opened(model, at, size):
        return status_name(lib.edge_open(handle, model, len(good), start + at, size))

    assert opened(words, 0, info.memory_bytes - 1) == "EDGE_ERROR_MEMORY"
    assert opened(words, 4, info.memory_bytes) == "EDGE_ERROR_ALIGNMENT"
    assert opened(words + 1, 0, info.memory_bytes) == "EDGE_ERROR_ALIGNMENT"
    assert handle[0] == ffi.NULL and (memory == 0x55).all()
    assert opened(words, 0, info.memory_bytes) == "EDGE_OK" and (memory[-8:] == 0x55).all()
    assert lib.edge_push(handle[0], ffi.NULL, 0) == 0 and lib.edge_frame(handle[0]) == ffi.NULL
    assert (info.rate_hz, info.picovolts_per_count, info.score_scale) == (256, 22352, 8192)


def test_a_model_cut_out_of_a_compiled_library_cannot_run_without_its_code():
    with pytest.raises(edge.ModelError, match="EDGE_ERROR_UNSUPPORTED"):
        model_from(replace(plain(), classifier=Kind.COMPILED)).stream()


def test_settings_lie_where_the_format_page_says():
    assert [
        field_offset(name) for name in ("threshold", "notch", "rate_hz", "groups", "warning_frames")
    ] == [28, 32, 52, 82, 102]


def test_every_status_has_its_name():
    ffi, _ = core()
    names = ffi.typeof("edge_status_t").elements
    assert {value: status_name(value) for value in names} == names
    assert status_name(-99) == "EDGE_ERROR_UNKNOWN"


@pytest.mark.parametrize("samples", [[0.5, 1.5], [[1, 2]], [2**31], ["a"]])
def test_push_refuses_what_is_not_counts(samples):
    with pytest.raises(edge.EdgeError, match="to_counts"):
        model_from(plain()).run(samples)


@pytest.mark.parametrize(
    "change",
    [
        {"block_frames": 1, "block_count": 32768},
        {"block_frames": 1000, "block_count": 32, "curve_frames": 1000, "history_frames": 120},
        {"tw": 40, "skip": 15, "min_outliers": 42, "dfm_percent": 2000, "mr_permille": 1000},
        {"offset_gain": 16384, "notch": (16384, 16384, 16382, 0)},
        {"band_bins": ((128, 129),) * 12, "hann": (32768,) * 129},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_model_at_the_limits_runs_as_the_twin_does(change):
    assert len(assert_equals_twin(replace(plain(gate=OPEN), **change), eeg(3))) == 6
