"""What holds for every command: output, errors, settings and start-up."""

import signal
import subprocess
import sys
import time

import pytest

from edge.common.errors import EdgeError
from edge.model.settings import load_settings
from support.cli import edge, edge_json, refusal
from support.data import ROOT, real
from support.files import noise, write_edf
from support.wearer import write_night

MODEL = ROOT / "tests/samples/trees-v1.edge"


@pytest.fixture
def recording(tmp_path):
    return write_edf(tmp_path / "in/eeg.edf", {"T3": noise(20)})


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)


def test_help_loads_no_heavy_library():
    assert (
        python(
            "import sys, edge.cli; print({'numpy', 'scipy', 'cffi', 'catboost'} & set(sys.modules))"
        ).stdout
        == "set()\n"
    )


@pytest.mark.long
def test_a_trained_network_needs_no_pytorch_and_training_one_names_the_extra(recording, tmp_path):
    def without_torch(*arguments):
        blocker = (
            "class No:\n def find_spec(self, name, *_):\n  if name == 'torch': raise"
            " ImportError\nsys.meta_path.insert(0, No())"
        )
        return python(
            f"import sys\n{blocker}\nfrom edge.cli import"
            f" run_app\nrun_app({[str(a) for a in arguments]})"
        )

    network = MODEL.with_name("network-v1.edge")
    assert [
        without_torch(name, network, recording).returncode for name in ("run", "verify", "power")
    ] == [0, 0, 0]
    failed = without_torch(
        "train", real("bonn"), "-o", tmp_path / "run", "--task", "detect", "--classifier", "cnn"
    )
    assert failed.returncode == 2 and '".[cnn]"' in failed.stderr


@pytest.mark.parametrize(
    "command",
    [
        ("compile", MODEL),
        ("firmware", MODEL, "--board", "microbit"),
        ("simulate", "--patients", 1, "--hours", 1),
    ],
)
def test_an_earlier_run_is_replaced_only_with_force_and_other_files_never(tmp_path, command):
    (tmp_path / "notes.txt").write_text("mine")
    edge_json(*command, "-o", tmp_path)
    assert "--force" in refusal(*command, "-o", tmp_path)
    edge_json(*command, "-o", tmp_path, "--force")
    assert (tmp_path / "notes.txt").read_text() == "mine" and not list(tmp_path.glob(".*"))


def test_force_removes_what_the_new_run_lacks(tmp_path):
    edge_json("compile", MODEL, "-o", tmp_path)
    edge_json("compile", MODEL, "-o", tmp_path, "--optimize", "size", "--force")
    assert not (tmp_path / "src/compiled.c").exists()


def test_run_writes_all_its_files_or_none(recording, tmp_path):
    (tmp_path / "taken.png").write_text("mine")
    assert "--force" in refusal(
        "run", MODEL, recording, "-o", tmp_path / "events.tsv", "--plot", tmp_path / "taken.png"
    )
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "taken.png"]
    assert "named twice" in refusal("run", MODEL, recording, "-o", recording, "--force")
    edge_json(
        "run",
        MODEL,
        recording,
        "-o",
        tmp_path / "events.tsv",
        "--plot",
        tmp_path / "taken.png",
        "--force",
    )
    assert (tmp_path / "taken.png").read_bytes()[:4] == b"\x89PNG"
    assert (tmp_path / "events.tsv").read_text().startswith("onset\tduration\teventType\t")


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_command_leaves_nothing_behind(tmp_path, how):
    command = [sys.executable, "-m", "edge", "simulate", "-o", tmp_path / "out", "--hours", "200"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        while process.poll() is None and not list(tmp_path.rglob("*.edf")):
            time.sleep(0.05)
        process.send_signal(how)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode != 0 and not list(tmp_path.iterdir())


def test_silence_is_never_reported_as_all_is_well(tmp_path):
    result = edge("run", MODEL, write_edf(tmp_path / "flat.edf", {"T3": noise(20) * 0}))
    assert "no signal for 20.0 s (100.0%)" in result.err


def test_control_characters_in_a_label_do_not_reach_the_terminal(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"#[2Jx": noise(2), "[red]y": noise(2)})
    path.write_bytes(path.read_bytes().replace(b"#[2Jx", b"\x1b[2Jx"))
    assert "?[2Jx, [red]y" in edge("inspect", path).out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("run", "nowhere.edge", "{eeg}"), "nowhere.edge does not exist"),
        (("run", "{eeg}", MODEL), "is not a model"),
        (("run", "{folder}", "{eeg}"), "is a folder"),
        (("run", MODEL, "{folder}"), "is a folder"),
        (("run", MODEL, MODEL.with_suffix(".state")), "text"),
        (("run", MODEL, "{eeg}", "--unit", "amps"), "--unit amps"),
        (("run", MODEL, "{eeg}", "--rate", "inf"), "finite"),
        (("run", MODEL, "{eeg}", "-o", "{eeg}/x.tsv"), "eeg.edf"),
        (("verify", MODEL, "{eeg}", "--target", "cortex-m4f"), "Did you mean cortex-m4?"),
        (
            ("verify", MODEL, "{eeg}", "--target", "rv32imc", "--compiler", "gcc"),
            "--compiler clang",
        ),
        (("compile", "{eeg}", "-o", "{folder}"), "not a model that can be compiled"),
        (("compile", MODEL, "-o", "{eeg}"), "is a file"),
        (("firmware", MODEL, "--board", "microbot", "-o", "{folder}"), "Did you mean microbit?"),
        (("flash", "{folder}"), "edge firmware"),
        (("power",), "--capture"),
        (("train", ROOT / "edge/cli", "-o", "{folder}"), "not a data set"),
        (("train", "{folder}", "-o", "{folder}", "--mains", 55), "one of 0, 50, 60"),
        (("simulate", "-o", "{folder}/x", "--hours", 1, "--seizures", 5), "do not fit"),
    ],
)
def test_bad_input_gives_status_2_and_a_way_out(recording, arguments, words):
    assert words in refusal(
        *(str(a).format(eeg=recording, folder=recording.parent) for a in arguments)
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[gate]\ndmf = 2", "Did you mean gate.d"),
        ("[gaet]\ndfm = 2", "Did you mean gate?"),
        ("dfm = 2", "Did you mean gate.dfm?"),
        ("[alarm]\nhorizon_s = 2", "Did you mean labels.horizon_s?"),
        ("[gate]\ntw = 2.5", "a whole number"),
        ("[gate]\ntw = true", "a whole number"),
        ("[gate]\ntw = 99", "0 to 40"),
        ("[gate]\ndfm = nan", "a number"),
        ("gate = 3", "is a table"),
        ("[gate\n", "line 1"),
        ("[features]\nwindows_s = [3]", "one of 1, 2, 10, 60"),
        ("[features]\nbands = [[8, 4]]", r"\[low, high\]"),
        ("[signal]\nrate_hz = 255\ninput_stage = false", "even"),
    ],
)
def test_a_wrong_setting_is_named_with_what_would_do(tmp_path, text, words):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(EdgeError, match=rf"s\.toml.*{words}"):
        load_settings(tmp_path / "s.toml")


def test_flags_beat_the_file_which_beats_a_preset_however_it_was_saved(tmp_path):
    (tmp_path / "s.toml").write_bytes(
        "# für Åsa\r\n[training]\r\nsplit = 'time'\r\nseed = 3\r\n".encode("utf-16")
    )
    training = load_settings(
        tmp_path / "s.toml", {"training": {"seed": 4, "task": None}}, ("paper",)
    ).training
    assert (training.split, training.seed, training.library_defaults, training.task) == (
        "time",
        4,
        True,
        "predict",
    )


def test_an_option_that_takes_one_value_is_not_given_two(tmp_path):
    night = write_night(tmp_path / "night.edf", 40)
    run = ("run", "builtin:scalp-v2", night, "--channel", "T3-T5")
    assert "--channel takes one value" in refusal(*run, "--channel=T4-T6")
    assert edge(*run, "--channel", "T3-T5").status == 0
