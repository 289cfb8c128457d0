"""What the user states outranks the files: the signal, the labels, the rate and the start."""

import mne
import numpy as np
import pandas as pd
import pytest
from data.recordings.writers import (
    CUES,
    NAMES,
    ONSETS,
    RATE,
    noise,
    save,
    stream,
    write_gdf,
    write_xdf,
)
from scipy.io import savemat

from moabb_mmi.data.recordings import LocalRecordings, inspect_folder
from moabb_mmi.data.recordings.label_files import find_label_file
from moabb_mmi.data.recordings.layout import find_layout
from moabb_mmi.data.recordings.reading import Reading
from moabb_mmi.study import benchmark

Y = np.array([1, 2, 2, 1, 2, 1])
AT = RATE * np.array(ONSETS)
MARKED = list(zip(AT, map(str, Y), strict=True))
SIGNAL = 1e6 * noise().get_data()
X = np.random.default_rng(0).normal(0, 10, (6, 3, 200))
IN_TRIALS = list(zip(range(0, 1200, 200), map(str, Y), strict=True))


def read(folder, pattern=None, **options):
    (file,) = find_layout(folder, pattern, Reading.of(**options)).files()
    return file.read()


def markers(recording):
    return [(round(marker.sample), marker.text) for marker in recording.markers]


def assert_signal(recording, microvolts):
    eeg = recording.data[np.array(recording.types) == "eeg"]
    np.testing.assert_allclose(1e6 * eeg, microvolts, atol=1e-3)


def test_the_users_rate_outranks_a_header_with_a_note(tmp_path):
    np.savetxt(tmp_path / "a.csv", SIGNAL.T, delimiter=",", header="Sampling rate: 100 Hz")
    for path in (tmp_path / "a.csv", save(noise(), tmp_path / "b.fif")):
        recording = read(path, sfreq=125)
        assert (recording.sfreq, recording.facts["--sfreq"].origin) == (125, "user")
        assert recording.notes == ["It states 100 Hz, but is read at the 125 Hz of --sfreq."]


def test_among_tables_the_rate_is_not_meant_for_the_other_formats(tmp_path):
    save(noise(), tmp_path / "anna" / "run.fif")
    (tmp_path / "ben").mkdir()
    np.savetxt(tmp_path / "ben" / "run.csv", SIGNAL.T, delimiter=",")
    files = find_layout(tmp_path, None, Reading(sfreq=125)).files()
    assert [file.read().sfreq for file in files] == [100, 125]


def test_channels_are_chosen_and_named_in_any_format(tmp_path):
    np.savetxt(tmp_path / "a.csv", SIGNAL.T, delimiter=",")
    np.save(tmp_path / "a.npy", SIGNAL)
    save(noise(names=["Aux1", "x", "y"]), tmp_path / "a.fif")
    for path in tmp_path.iterdir():
        recording = read(path, sfreq=100, signal="3,1=C4,C3")
        assert sorted(recording.eeg) == ["C3", "C4"]
        np.testing.assert_allclose(
            1e6 * recording.data[recording.names.index("C4")], SIGNAL[2], 1e-6
        )
    assert read(tmp_path / "a.fif", signal="aux1,y").eeg == ["Aux1", "y"]
    with pytest.raises(ValueError, match="2 different names for 3 channels"):
        read(tmp_path / "a.npy", sfreq=100, signal="1-3=C3,C4")
    with pytest.raises(ValueError, match=r"no '2-5' for --signal. Give numbers from 1 to 3"):
        read(tmp_path / "a.csv", sfreq=100, signal="2-5")


def test_a_stream_is_chosen(tmp_path):
    stamps = np.arange(2100) / RATE
    streams = [
        stream("a", "EEG", stamps, -SIGNAL.T, RATE),
        stream("b", "EEG", stamps, SIGNAL.T, RATE),
    ]
    assert_signal(read(write_xdf(tmp_path / "a.xdf", *streams), signal="b"), SIGNAL)


def test_variables_names_and_start_of_trials(tmp_path):
    np.savez(tmp_path / "a.npz", raw=X, clean=-X, hand=Y, mood=Y[::-1], fs=RATE)
    options = {"signal": "clean=C3,C4,EOG", "labels": ":hand", "epoch_start": -0.5}
    recording = read(tmp_path, **options)
    assert_signal(recording, -np.hstack(X)[:2])
    assert (recording.eeg, recording.epoch_times) == (["C3", "C4"], (-0.5, 1.49))
    assert markers(recording) == [(start + 50, label) for start, label in IN_TRIALS]


@pytest.mark.parametrize("start", [-0.5, 0.5])
def test_the_window_of_files_that_are_one_trial_counts_from_the_stated_cue(tmp_path, start):
    for number, (trial, label) in enumerate(zip(X, Y, strict=True)):
        np.save(tmp_path / f"c{label}_{number}.npy", trial)
    options = {"pattern": "c{class}_{run}.npy", "sfreq": RATE, "epoch_start": start}
    dataset = LocalRecordings(tmp_path, None, 0.75, 1.25, **options)
    assert dataset.available_window() == (start, start + 2)
    raw = dataset._get_single_subject_data(tmp_path.name)["0"]["0"]
    first = round(RATE * (raw.annotations.onset[raw.annotations.description == "1"][0] + 0.75))
    expected = X[0][:, round(RATE * (0.75 - start)) :][:, :50]
    np.testing.assert_allclose(1e6 * raw.get_data()[:, first : first + 50], expected)


def test_an_array_for_each_class(tmp_path):
    savemat(tmp_path / "a.mat", {"left": X[:2], "right": X[2:], "fs": RATE})
    with pytest.raises(ValueError, match="give all: --signal left,right"):
        read(tmp_path)
    with pytest.raises(ValueError, match="trials,channels,times for 2 trials of 3 channels"):
        read(tmp_path, signal="left,right")
    recording = read(tmp_path, signal="left,right", axes="trials,channels,times")
    assert [marker.text for marker in recording.markers] == 2 * ["left"] + 4 * ["right"]


LABEL_FILES = {
    "y.npy": lambda path: np.save(path, Y),
    "y.mat": lambda path: savemat(path, {"truth": Y[:, None], "index": np.arange(6)}),
    "headed.csv": lambda path: path.write_text(f"Day 1,\n{pd.Series(Y).to_csv()}", "utf-8"),
    "floats.txt": lambda path: np.savetxt(path, Y),
    "row.csv": lambda path: np.savetxt(path, [Y], "%d", ","),
    "pandas.csv": lambda path: pd.Series(Y).to_csv(path),
    "titled.csv": lambda path: pd.DataFrame({"n": range(6), "label": Y}).to_csv(path, sep=";"),
}


@pytest.mark.parametrize("name", LABEL_FILES)
def test_a_file_of_labels_for_trials_and_for_cues(tmp_path, name):
    LABEL_FILES[name](tmp_path / name)
    np.save(tmp_path / "X.npy", X)
    assert markers(read(tmp_path, sfreq=RATE, labels=name)) == IN_TRIALS
    cues = [(onset, "go") for onset in ONSETS] + [(1, "start")]
    assert markers(read(save(noise(cues=cues), tmp_path / "a.fif"), labels=name)) == MARKED


def test_a_file_of_labels_that_also_tells_the_times(tmp_path):
    path = save(noise(cues=[]), tmp_path / "a.fif")
    line = np.zeros(2100)
    line[AT] = Y
    np.savetxt(tmp_path / "line.txt", line)
    np.save(tmp_path / "mne.npy", np.c_[AT, 0 * Y, Y])
    savemat(tmp_path / "matlab.mat", {"marks": np.c_[Y, AT + 1]})
    pd.DataFrame({"onset": ONSETS, "side": Y}).to_csv(tmp_path / "table.csv", index=False)
    np.savetxt(tmp_path / "seconds.txt", np.c_[ONSETS, Y])
    pd.DataFrame({"at_ms": 10 * AT, "side": Y}).to_csv(tmp_path / "ms.csv", index=False)
    names = ["line.txt", "mne.npy", "matlab.mat", "table.csv", "table.csv:side"]
    for name in [*names, "seconds.txt", "ms.csv"]:
        assert markers(read(path, labels=name)) == MARKED
    (tmp_path / "untimed.csv").write_text("onset,label\nn/a,a\n2,b\n5,a\n", "utf-8")
    assert markers(read(path, labels="untimed.csv")) == [(200, "b"), (500, "a")]
    np.savetxt(tmp_path / "beyond.txt", np.c_[10 * AT, Y])
    with pytest.raises(ValueError, match="Say when the trials start"):
        read(path, labels="beyond.txt")


def test_the_competitions_markers_beside_a_table_are_proposed(tmp_path):
    np.savetxt(tmp_path / "a_cnt.txt", SIGNAL.T, "%.2f")
    np.savetxt(tmp_path / "a_mrk.txt", np.c_[np.arange(50, 2050, 50), np.resize(Y, 40)])
    inspection = inspect_folder(tmp_path, sfreq=RATE)
    assert "*_mrk.txt" in inspection.command
    assert inspection.markers == {"1": 20, "2": 20}


def test_cues_without_a_label_are_told_and_the_true_labels_proposed(tmp_path):
    marks = {"pos": AT + 1, "y": np.where(np.arange(6) < 4, Y, np.nan)}
    savemat(tmp_path / "data_aa.mat", {"cnt": SIGNAL.T, "mrk": marks, "fs": RATE})
    assert read(tmp_path).notes == ["mrk.y has no label for 2 of 6 cues."]
    savemat(tmp_path / "true_labels_aa.mat", {"true_y": Y})
    assert inspect_folder(tmp_path).markers == {"1": 3, "2": 3}


def test_labels_that_do_not_fit_are_refused(tmp_path):
    np.save(tmp_path / "y.npy", Y[:5])
    with pytest.raises(ValueError, match="5 labels, but no marker occurs as often"):
        read(save(noise(), tmp_path / "a.fif"), labels="y.npy")
    with pytest.raises(ValueError, match=r"--labels z\.npy is no file beside a\.fif"):
        read(tmp_path / "a.fif", labels="z.npy")


@pytest.mark.parametrize(
    ("template", "label", "expected"),
    [
        ("S*_y.npy", "S10_X.npy", "S10_y.npy"),
        ("*_y.npy", "S1_X.npy", "S1_y.npy"),
        ("*_y.npy", "S11_X.npy", None),
        ("../*_y.npy", "S1/X.npy", "S1_y.npy"),
    ],
)
def test_a_star_stands_for_whole_parts_of_the_name(tmp_path, template, label, expected):
    for name in ("S1_y.npy", "S10_y.npy"):
        (tmp_path / name).touch()
    assert find_label_file(template, tmp_path / label, label) == (expected and tmp_path / expected)


def test_the_competitions_labels_count_the_rejected_trials_too(tmp_path):
    cues = [*CUES, *((onset - 1, "start") for onset in ONSETS), (ONSETS[1] - 1, "rejected")]
    codes = {"T1": 783, "T2": 783, "start": 768, "rejected": 1023}
    write_gdf(tmp_path / "A01E.gdf", noise(cues=cues), codes, 2.2)
    savemat(tmp_path / "A01E.mat", {"classlabel": Y[:, None]})
    assert "try --labels '*.mat'" in " ".join(read(tmp_path).notes).replace('"', "'")
    cued = [marker for marker in markers(read(tmp_path, labels="*.mat")) if marker[1] != "768"]
    assert cued == [(AT[row], str(768 + Y[row])) for row in (0, 2, 3, 4, 5)]
    write_gdf(tmp_path / "A01E.gdf", noise(), {"T1": 770, "T2": 769}, 2.2)
    with pytest.raises(ValueError, match="belongs to another recording"):
        read(tmp_path, labels="*.mat")


@pytest.mark.parametrize(
    "content",
    [
        {"cnt": SIGNAL.T, "mrk": {"pos": AT + 1, "y": Y}, "nfo": {"fs": RATE, "clab": NAMES}},
        {"data": {"X": SIGNAL.T, "trial": AT + 1, "y": Y, "fs": RATE}},
        {"eeg": SIGNAL, "events": np.c_[AT + 1, Y], "srate": RATE},
        {"eeg": SIGNAL, "onsets": ONSETS, "labels": Y, "srate": RATE},
        {"data": SIGNAL.T, "marker": np.bincount(AT, Y, 2100), "sampFreq": RATE},
    ],
    ids=["cnt and mrk", "positions", "matrix", "seconds", "line"],
)
def test_a_continuous_signal_in_a_file_of_arrays(tmp_path, content):
    savemat(tmp_path / "a.mat", content)
    recording = read(tmp_path)
    assert_signal(recording, SIGNAL)
    assert (markers(recording), recording.sfreq) == (MARKED, RATE)


@pytest.mark.parametrize(
    "options",
    [{"header": False, "index": False}, {"header": False, "sep": ";", "decimal": ","}, {}],
)
def test_a_table_with_a_channel_in_each_row(tmp_path, options):
    pd.DataFrame(SIGNAL, NAMES).to_csv(tmp_path / "a.csv", **options)
    with pytest.raises(ValueError, match="--axes channels,times"):
        read(tmp_path, sfreq=RATE)
    recording = read(tmp_path, sfreq=RATE, axes="channels,times")
    assert_signal(recording, SIGNAL)
    assert recording.eeg == (["Ch1", "Ch2", "Ch3"] if "index" in options else NAMES)


def long_table(**columns):
    repeated = {title: np.repeat(cells, 200) for title, cells in columns.items()}
    return pd.DataFrame(np.hstack(X).T, columns=NAMES).assign(**repeated)


def test_a_table_of_trials_gives_every_trial(tmp_path):
    long_table(trial=range(6), label=Y).to_csv(tmp_path / "a.csv")
    assert markers(read(tmp_path, sfreq=RATE)) == IN_TRIALS
    mistyped = long_table(trial=range(6), label=Y)
    mistyped.loc[400, "label"] = 22
    mistyped.to_csv(tmp_path / "a.csv")
    assert markers(read(tmp_path, sfreq=RATE)) == IN_TRIALS
    times = np.tile(np.arange(200) / RATE - 0.5, 6)
    long_table(condition=Y).assign(time=times).to_csv(tmp_path / "a.csv")
    recording = read(tmp_path)
    assert (recording.sfreq, recording.epoch_times) == (RATE, (-0.5, 1.49))
    assert markers(recording) == [(start + 50, label) for start, label in IN_TRIALS]


def test_columns_of_other_names_are_proposed_for_a_table_of_trials(tmp_path):
    sides = np.array(["l", "r"])[[0, 1, 1, 0, 0, 1]]
    long_table(Versuch=range(6), Seite=sides).to_csv(tmp_path / "a.csv", index=False)
    inspection = inspect_folder(tmp_path, sfreq=RATE)
    assert "--marker-column Versuch --labels :Seite" in inspection.command
    assert inspection.markers == {"l": 3, "r": 3}


def test_the_people_of_one_array_are_parted(tmp_path):
    np.savez(tmp_path / "a.npz", X=X, y=Y, subject=[7, 7, 9, 9, 9, 9], fs=RATE)
    dataset = LocalRecordings(tmp_path, None, align=False)
    assert dataset.subject_list == ["7", "9"]
    (file,) = dataset._layout.files("9")
    assert_signal(file.read(), np.hstack(X[2:]))
    assert markers(file.read()) == [(0, "2"), (200, "1"), (400, "2"), (600, "1")]


def test_a_column_of_runs_gives_folds_by_run_and_the_same_shuffled_score(tmp_path, pipeline):
    rng = np.random.default_rng(1)
    trials, y = rng.normal(0, 10, (24, 3, 200)), np.repeat([1, 2], 12)
    runs = np.tile(np.repeat([1, 2, 3], 4), 2)
    np.savez(tmp_path / "with.npz", X=trials, y=y, fs=RATE, run=runs)
    np.savez(tmp_path / "without.npz", X=trials, y=y, fs=RATE)
    options = {"pipelines": [pipeline()], "report": False, "progress": False, "controls": "none"}

    def score(name, split="shuffled"):
        output = tmp_path / f"{name}-{split}"
        return benchmark(data=tmp_path / f"{name}.npz", output=output, split=split, **options)

    assert score("with").results.score[0] == score("without").results.score[0]
    predictions = pd.read_csv(score("with", "runs").output / "predictions.csv")
    assert predictions.groupby("fold").run.agg(set).tolist() == [
        {f"with.npz, run {run}"} for run in (1, 2, 3)
    ]


def test_accents_of_a_mac_and_of_windows_are_one_class(tmp_path):
    for number, name in enumerate(["Füße", "Fu\u0308ße", "Hand", "Hand"]):
        np.save(tmp_path / f"{name}_{number}.npy", X[number])
    dataset = LocalRecordings(tmp_path, None, pattern="{class}_*.npy", sfreq=RATE)
    assert list(dataset.events) == ["Füße", "Hand"]
    np.savez(tmp_path / "a.npz", X=X, y=["Füße", "Fu\u0308ße", "Hand"] * 2, fs=RATE)
    assert inspect_folder(tmp_path / "a.npz").markers == {"Füße": 4, "Hand": 2}


def test_a_code_never_stands_for_two_kinds_of_epochs():
    def epochs(seed, codes):
        events = np.c_[np.arange(6) * 300, 0 * Y, np.resize(list(codes.values()), 6)]
        trials = np.random.default_rng(seed).normal(0, 1e-5, X.shape)
        info = mne.create_info(NAMES, RATE, "eeg")
        return mne.EpochsArray(trials, info, events, event_id=codes, verbose="error")

    numbered = {"p": [epochs(0, {"0": 1}), epochs(1, {"1": 2, "2": 3})]}
    with pytest.warns(UserWarning, match="no trial of the classes"):
        assert len(LocalRecordings(numbered, ["1", "2"])._get_single_subject_data("p")["0"]) == 1
    named = {"p": [epochs(0, {"rest": 1}), epochs(1, {"left": 1, "right": 2})]}
    with pytest.raises(ValueError, match="The code 1 stands for left and rest"):
        LocalRecordings(named, ["1", "2"])._get_single_subject_data("p")
