"""A folder of per-trial covariances in place of the time series."""

import numpy as np
import pytest
from moabb_mmi.study.paper import reproduce
from scipy import io

from moabb_mmi.paper.covariance_files import read_covariances
from moabb_mmi.paper.published import ROWS

pytestmark = pytest.mark.usefixtures("no_page")
BANK = [(8, 12), (12, 16), (16, 22), (22, 30)]


def test_csp_is_within_2_5_points_of_the_paper_on_real_data(covariance_folder, tmp_path):
    result = reproduce(tmp_path, covariances=covariance_folder, progress=False)
    ours = result.means.set_index("experiment")["accuracy"]
    assert not result.surrogate
    assert not result.failures
    assert ours["Within Session 1"] == pytest.approx(60.4, abs=2.5)
    assert ours["Within Session 2"] == pytest.approx(63.2, abs=2.5)
    assert ours["Across Sessions"] == pytest.approx(53.7, abs=2.5)


def test_five_bands_give_every_row(write_covariances, tmp_path):
    write_covariances(1, [*BANK, (8, 30)])
    result = reproduce(tmp_path / "out", covariances=write_covariances.folder, repeats=1)
    assert result.means["method"].tolist() == 6 * list(ROWS)
    assert result.means["accuracy"].min() > 40
    assert "Not computed" not in str(result)


def test_one_band_gives_csp_and_says_why_the_rest_is_absent(write_covariances, tmp_path):
    write_covariances(1)
    result = reproduce(tmp_path / "out", covariances=write_covariances.folder, repeats=1)
    assert set(result.means["method"]) == {"CSP"}
    assert "Not computed: FBCSP, R2-Selection" in result.notes[0]
    assert "8-12, 12-16, 16-22 and 22-30 Hz" in result.notes[0]
    with pytest.raises(ValueError, match="lacks the bands for MMI-LinT"):
        reproduce(tmp_path / "out", covariances=write_covariances.folder, methods=["mmi_lint"])


def test_a_row_needs_the_bands_of_every_subject(write_covariances, tmp_path):
    write_covariances(1, [*BANK, (8, 30)])
    write_covariances(2)
    options = {"methods": ["CSP", "FBCSP"], "repeats": 1}
    result = reproduce(tmp_path / "out", covariances=write_covariances.folder, **options)
    assert set(result.means["method"]) == {"CSP"}
    assert "subjects: 2" in result.notes[0]


def test_bands_are_found_by_their_edges_in_any_order(write_covariances):
    path = write_covariances(1, [(22, 30), (4, 8), (8, 30), (8, 12), (16, 22), (12, 16)])
    stored, trials = io.loadmat(path)["P"], read_covariances(path)
    np.testing.assert_array_equal(trials.csp[7, 0], stored[:, :, 7, 2])
    for band, position in enumerate([3, 5, 4, 0]):
        np.testing.assert_array_equal(trials.filter_bank[7, band], stored[:, :, 7, position])
    assert trials.labels[:4].tolist() == ["left_hand", "right_hand", "feet", "tongue"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"P": None}, "no variable P"),
        ({"P": "text"}, "P does not hold real numbers"),
        ({"P": np.ones((80, 6, 6))}, r"Save it as \(channels, channels, trials\)"),
        ({"P": np.full((6, 6, 80), np.nan)}, "Trial 1 of P has NaN"),
        ({"Label": np.tile([0, 1, 2, 3], 20)}, r"Use the codes \(1, 2, 3, 4\)"),
        ({"Label": np.ones(79)}, "80 trials and Label has 79"),
        ({"Label": np.tile([1, 2], 40)}, "Session 1 has 0 trials of tongue"),
        ({"Session": None}, "Add the variable Session"),
        ({"bands": BANK, "Bands": None}, "Add the variable Bands"),
        ({"bands": BANK[:3]}, "The paper needs"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(write_covariances, changes, message):
    with pytest.raises(ValueError, match=rf"A01\.mat.*{message}"):
        read_covariances(write_covariances(1, **changes))


def test_too_few_channels_are_refused(write_covariances, tmp_path):
    write_covariances(1, channels=5)
    with pytest.raises(ValueError, match="fewer independent channels"):
        reproduce(tmp_path / "out", covariances=write_covariances.folder)


def test_a_folder_needs_one_file_per_subject(write_covariances, tmp_path):
    folder = write_covariances.folder
    with pytest.raises(FileNotFoundError, match="holds no covariance files"):
        reproduce(tmp_path / "out", covariances=folder)
    (folder / "old_A01.mat").write_bytes(write_covariances(1).read_bytes())
    with pytest.raises(ValueError, match="Keep one file per subject"):
        reproduce(tmp_path / "out", covariances=folder)
