import chbmit
import pytest

from edge.simulation.cohort import invent_timeline, write_cohort
from support.data import real


@pytest.mark.long
def test_it_prints_one_table_for_a_simulated_cohort_and_repeats_no_run(tmp_path, capsys):
    pytest.importorskip("torch")
    write_cohort(tmp_path / "data", invent_timeline(2, 10, 8, seed=0, cluster_share=0), 1, seed=0)
    (tmp_path / "quick.toml").write_text(
        "[gate]\ntuning_trials = 0\ndfm = 2\n[network]\nepochs = 1\n"
        "[training]\ntrees = 10\nlibrary_defaults = false\n"
    )
    arguments = [tmp_path / "data", "-o", tmp_path / "out", "--config", tmp_path / "quick.toml"]
    chbmit.main(list(map(str, arguments)))
    table = capsys.readouterr().out
    assert table.startswith("Simulated EEG")
    assert table.count("lead seizures |") == len(list(tmp_path.glob("out/*/report.html"))) == 4
    assert "as the paper counts" in table and "detecting in 2 new people" in table
    chbmit.main(list(map(str, arguments)))
    assert capsys.readouterr().out == table


def test_it_leaves_out_everyone_whom_the_built_in_detector_has_seen():
    labels = "".join(path.read_text() for path in real("scalp-seizures").glob("*/labels.csv"))
    seen = {f"chb{number:02}" for number in range(1, 25) if f"chb{number:02}" in labels}
    assert seen | {"chb21"} == chbmit.SEEN_BY_BUILT_IN  # chb21 is chb01 again
