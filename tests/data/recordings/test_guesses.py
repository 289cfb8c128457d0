"""Guesses are told, conflicts are asked about, and the advice leads to the right values."""

import json
import shlex

import mne
import numpy as np
import pandas as pd
import pytest
from data.recordings.writers import CUES, EVENTS, NAMES, RATE, noise, save
from scipy.io import savemat

from moabb_mmi.cli import main
from moabb_mmi.data.recordings import LocalRecordings, inspect_folder
from moabb_mmi.data.recordings.file import RecordingFile
from moabb_mmi.data.recordings.formats.rate import rates_in_header, stated_rate
from moabb_mmi.data.recordings.pattern import propose_pattern
from moabb_mmi.data.recordings.quality import faulty_electrodes
from moabb_mmi.data.recordings.reading import Reading

RNG = np.random.default_rng(0)
X, Y = RNG.normal(0, 10, (20, 3, 200)), RNG.permutation(np.arange(20) % 2)


def read(path, **options):
    return RecordingFile(path, path.name, reading=Reading(**options)).read()


def text_of(folder, **options):
    return " ".join(str(inspect_folder(folder, **options)).split())


def test_a_guess_is_told_everywhere_until_it_is_stated(tmp_path, pipeline, capsys):
    np.savez(tmp_path / "a.npz", X=X, side=Y, fs=RATE)
    guess = "The labels are side. State it with --labels."
    assert f"guess {guess}" in text_of(tmp_path / "a.npz")
    line = ["benchmark", "--data", tmp_path / "a.npz", "--pipelines", pipeline(), "--quiet"]
    line += ["--output", tmp_path / "out"]
    assert main(list(map(str, line))) == 0
    assert f"guess: {guess}" in capsys.readouterr().err

    def recorded():
        return json.loads((tmp_path / "out/manifest.json").read_bytes())["datasets"]["Local-a"]

    assert guess in recorded()["guesses"]
    for name in ("report.html", "methods.md"):
        assert "The labels are side" in (tmp_path / "out" / name).read_text(encoding="utf-8")
    line += ["--labels", ":side", "--signal", "X=C3,Cz,C4", "--axes", "trials,channels,times"]
    assert main([*map(str, line), "--epoch-start", "0", "--no-report"]) == 0
    assert recorded()["guesses"] == []
    origins = {fact["option"]: fact["origin"] for fact in recorded()["facts"]}
    assert (origins["--sfreq"], origins["--labels"]) == ("file", "user")


@pytest.mark.parametrize(
    ("header", "rates"),
    [
        ("Baseline samples: 125\nSampling rate: 250 Hz", [250]),
        ("Accelerometer sample rate: 100 Hz\nSample rate: 250 Hz", [250]),
        ("Video sampling rate: 60\nEEG sampling rate: 250", [250]),
        ("sampling_rate_hz: 500", [500]),
        ("SamplesPerSecond=500", [500]),
        ("Sampling rate: 1.2 kHz", [1200]),
        ("SamplingFrequency (kHz) = 2", [2000]),
        ("title:a, sampling:128, samples:9000", [128]),
    ],
)
def test_the_rate_in_a_header_is_that_of_the_eeg(header, rates):
    assert rates_in_header(header) == rates


def test_two_stated_rates_are_asked_about():
    with pytest.raises(ValueError, match=r"states 1000 and 250 Hz\. Give --sfreq"):
        stated_rate(rates_in_header("Original sampling rate: 1000\nSampling rate: 250"), None)


def write_with_clock(path, stamps, seed=0, **columns):
    signals = np.random.default_rng(seed).normal(0, 10, (len(stamps), 3)).round(2)
    pd.DataFrame(signals, columns=NAMES).assign(timestamp=stamps, **columns).to_csv(
        path, index=False
    )
    return path


def packets(rate, count):
    return 1.7e9 + np.arange(count) // 5 * 5 / rate + np.arange(count) % 5 * 1e-5


@pytest.mark.parametrize("pause", [0.25, 0.75, 1.5, 30])  # 0.75 makes 100 samples a second
def test_a_clock_with_pauses_gives_no_rate_but_the_trials(tmp_path, pause):
    stamps = packets(125, 375 * 20) + pause * np.repeat(np.arange(20), 375)
    path = write_with_clock(tmp_path / "a.csv", stamps, label=np.repeat(Y, 375))
    with pytest.raises(ValueError, match="--sfreq"):
        read(path)
    recording = read(path, sfreq=125)
    assert [marker[:2] for marker in recording.markers] == [
        (375 * trial, str(label)) for trial, label in enumerate(Y)
    ]


def test_a_sender_that_stalls_and_catches_up_has_no_pauses(tmp_path):
    stamps = packets(125, 7500)
    for start in range(300, 7500, 300):
        stamps[start : start + 30] = stamps[start + 30]
    recording = read(write_with_clock(tmp_path / "a.csv", stamps))
    assert (recording.sfreq, recording.breaks) == (125, [])


def test_clocks_that_differ_between_files_are_asked_about(tmp_path):
    marker = np.bincount([500, 1500], [1, 2], 5000)
    for rate in (250, 256):
        write_with_clock(tmp_path / f"run{rate}.csv", packets(rate, 5000), rate, marker=marker)
    assert read(tmp_path / "run256.csv").facts["--sfreq"].origin == "guess"
    with pytest.raises(ValueError, match=r"250 Hz in run250\.csv, 256 Hz in run256\.csv\. Give"):
        LocalRecordings(tmp_path, ["1", "2"], 0, 2)
    assert text_of(tmp_path).endswith("--sfreq HZ")


@pytest.mark.parametrize(("column", "unit"), [("time", 1), ("onset", 1), ("timestamp", 1000)])
def test_events_find_their_samples_after_lost_rows(tmp_path, column, unit):
    seconds = np.delete(np.arange(3000), range(1000, 1300)) / RATE
    start = 0 if unit == 1 else 1.7e9
    write_with_clock(tmp_path / "a.csv", unit * (start + seconds))
    events = {column: unit * (start + np.array([5, 11, 20])), "label": ["a", "b", "c"]}
    pd.DataFrame(events).to_csv(tmp_path / "e.csv", index=False)
    recording = RecordingFile(tmp_path / "a.csv", "", events=tmp_path / "e.csv").read()
    samples = [marker.sample for marker in recording.markers]
    np.testing.assert_allclose(samples, [500, -np.inf, 1700], atol=0.01)


def test_nul_bytes_cost_their_row(tmp_path):
    path = write_with_clock(tmp_path / "a.csv", np.arange(1000) / RATE)
    whole, lines = read(path).data, path.read_bytes().split(b"\n")
    lines[601] = lines[601][:3] + bytes(4) + lines[601][7:]
    path.write_bytes(b"\n".join(lines))
    recording = read(path, sfreq=RATE)
    np.testing.assert_array_equal(recording.data, np.delete(whole, 600, axis=1))
    assert (recording.breaks, recording.notes) == (
        [600],
        ["Lines with NUL bytes are taken for gaps: 602."],
    )


def test_unlike_columns_are_asked_about_and_the_advice_is_followed(tmp_path):
    marker = np.bincount([200, 600, 1000, 1400], [1, 2, 2, 1], 2000)
    table = np.c_[RNG.normal(0, 10, (2000, 4)), RNG.normal(1, 0.01, (2000, 3)), marker]
    np.savetxt(tmp_path / "a.csv", table, delimiter=",")
    with pytest.raises(
        ValueError, match=r"(?s)unlike each other.*--signal 1-4 --sfreq HZ --marker-column 8"
    ):
        LocalRecordings(tmp_path, ["1", "2"], 0, 2)
    inspection = inspect_folder(tmp_path, sfreq=RATE)
    assert "--marker-column 8 --signal 1-4 --events" in inspection.command
    assert "guess The EEG is Ch1, Ch2, Ch3, Ch4." in " ".join(str(inspection).split())


def test_sensors_that_are_as_many_as_the_electrodes_get_no_proposal(tmp_path):
    np.savetxt(tmp_path / "a.csv", RNG.normal(0, [10] * 4 + [0.01] * 6, (500, 10)), delimiter=",")
    assert text_of(tmp_path, sfreq=RATE).endswith("--signal COLUMNS")


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"a": Y, "b": Y[::-1]}, "The labels could be a or b. Say which, as in --labels :a"),
        ({"y": Y.astype(object), "artifact": Y[::-1]}, "y would need a pickle"),
        ({"y": Y, "ch_names": np.array(NAMES, object)}, "pickle.* --signal X=C3,Cz,C4"),
        ({"lowpass": [30, 30, 30]}, "no array of trials with one of labels.*--reader"),
    ],
)
def test_arrays_that_leave_something_open_are_not_scored(tmp_path, arrays, message):
    np.savez(tmp_path / "a.npz", X=X, fs=RATE, **arrays)
    with pytest.raises(ValueError, match=message):
        LocalRecordings(tmp_path, None)


def test_a_trial_in_each_row_is_not_taken_for_a_signal(tmp_path):
    rows = RNG.normal(0, 10, (120, 384))
    np.savetxt(tmp_path / "a.csv", rows, "%.2f", ",")
    savemat(tmp_path / "a.mat", {"X": rows, "y": np.arange(120) % 2})
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match="A whole trial in each row needs a --reader"):
            read(path, sfreq=RATE)


def test_too_many_channels_are_refused_before_their_samples(tmp_path, monkeypatch):
    monkeypatch.setattr("mne.io.BaseRaw.get_data", lambda *_, **__: pytest.fail("read"))
    monkeypatch.setattr("moabb_mmi._io.tables.NumberTable.columns", lambda _: pytest.fail("read"))
    monkeypatch.setattr(
        "moabb_mmi.limits.LIMITS",
        {"channels": 2, "columns in a table": 9, "MB of text in a table": 9},
    )
    for path in (
        save(noise(), tmp_path / "a.fif"),
        write_with_clock(tmp_path / "a.csv", range(99)),
    ):
        with pytest.raises(ValueError, match="3 channels exceed the limit"):
            read(path)


def test_what_a_star_swallows_is_told(tmp_path):
    for seed, name in enumerate(["p1-hands-run1", "p1-feet-run2", "p2-hands-run1"]):
        save(noise(seed), tmp_path / f"{name}.fif")
    assert "differ in feet, hands are joined" in text_of(tmp_path, pattern="p{subject}-*.fif")
    assert "differ in" not in text_of(tmp_path, pattern="p{subject}-hands-*.fif")


def test_numbers_that_may_be_tasks_are_told_and_can_be_chosen(tmp_path):
    for seed, name in enumerate(["S001R04", "S001R06", "S001R14", "S001R12", "S002R04"]):
        save(noise(seed), tmp_path / f"{name}.fif")
    assert "differ in 04, 06, 12, 14 are joined" in text_of(tmp_path)
    dataset = LocalRecordings(tmp_path, EVENTS, 0, 2, pattern="S{subject}R{run=4,1,12}.fif")
    assert [path[-7:-4] for path in dataset.data_path(1)] == ["R04", "R12"]
    assert dataset.account([1, 2], None).guesses() == []


def test_damaged_files_of_matlab_have_one_cause(tmp_path):
    for number in range(8):
        (tmp_path / f"{number}.mat").write_bytes(np.random.default_rng(number).bytes(30 * number))
    assert text_of(tmp_path).count("and 3 more: The file seems to be truncated or damaged") == 1


@pytest.mark.parametrize(
    ("names", "pattern"),
    [
        ("1_Rest_Grip.csv 11_Calm_Rest_Left_Right.csv 3_Rest_Left.csv", None),
        ("feet/1.npy hands/2.npy none/3.npy", "{class}/*.npy"),
        ("S01/S01run04.edf S02/S02run08.edf", "S{subject}/S{subject}run{run}.edf"),
        ("x-SubjectA.mat x-SubjectB.mat", "x-Subject{subject}.mat"),
        ("S1_left_1.csv S1_right_2.csv S2_left_1.csv", "S{subject}_{class}_*.csv"),
        ("A01T.gdf A01E.gdf A02T.gdf", "A{subject}{session}.gdf"),
        ("B0101T.gdf B0104E.gdf B0201T.gdf", "B{subject}0{session}.gdf"),
        ("BCICIV_calib_ds1a.mat BCICIV_eval_ds1b.mat", "BCICIV_*_ds1{subject}.mat"),
    ],
)
def test_a_proposed_pattern_takes_whole_words(names, pattern):
    assert propose_pattern(names.split(), with_class=True) == pattern


def test_words_that_may_be_the_classes_are_not_proposed_as_people(tmp_path):
    for seed, name in enumerate(["links_1", "rechts_2", "links_3"]):
        save(noise(seed, cues=[]), tmp_path / f"{name}.fif")
    text = text_of(tmp_path)
    assert "1 subject" in text
    assert "a pattern is a path such as links_1.fif" in text


def save_with_column(kind, path, cells):
    if kind == "npz":
        np.savez(path, X=X, y=Y, fs=RATE, what=cells)
    elif kind == "fif":
        epochs = mne.EpochsArray(1e-6 * X, noise().info, np.c_[200 * np.arange(20), 0 * Y, Y])
        epochs.metadata = pd.DataFrame({"what": cells})
        epochs.save(path)
    else:
        marker = np.zeros(4000, int)
        marker[1::200] = 1 + Y
        write_with_clock(path, np.arange(4000) / RATE, marker=marker, what=np.repeat(cells, 200))


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # MNE's use of pandas for metadata
@pytest.mark.parametrize(("kind", "codes"), [("npz", "01"), ("fif", "01"), ("csv", "12")])
def test_tasks_within_a_file_are_told_and_can_be_chosen(tmp_path, kind, codes):
    def guesses_and_labels(markers):
        dataset = LocalRecordings(path, dict(zip("ab", markers, strict=True)), 0, 1)
        (runs,) = dataset.get_data()[dataset.subject_list[0]].values()
        labels = [text for text in runs["0"].annotations.description if text in "ab"]
        return " ".join(dataset.account(dataset.subject_list, None).guesses()), labels

    path = tmp_path / f"a-epo.{kind}"
    save_with_column(kind, path, np.repeat(["moved", "imagined"], 10))
    assert "differ in what (moved, imagined) are joined" in guesses_and_labels(codes)[0]
    guesses, labels = guesses_and_labels([f"imagined/{code}" for code in codes])
    assert "joined" not in guesses
    assert labels == ["ab"[label] for label in Y[10:]]
    path.unlink()
    save_with_column(kind, path, np.where(np.arange(20) % 7 > 4, "miss", "hit"))
    assert "joined" not in guesses_and_labels(codes)[0]


def test_one_cause_is_said_once_and_many_sessions_fit_a_screen(tmp_path):
    for number in range(40):
        (tmp_path / f"s{number}").mkdir()
        np.savez(tmp_path / f"s{number}" / "a.npz", X=RNG.normal(size=(6, 3, 100)), y=Y[:6])
    text = str(inspect_folder(tmp_path))
    assert (text.count("no sampling rate"), "and 35 more" in text) == (1, True)
    lines = str(inspect_folder(tmp_path, sfreq=RATE)).splitlines()
    assert "and 28 more sessions" in lines
    assert len(lines) < 45


def broken():
    raw = noise(names=["F3", "F4", "C3", "Cz", "C4", "P3", "P4", "Pz", "Oz"], rate=128, cues=CUES)
    signals = raw._data
    signals[0] *= 30
    signals[1] /= 100
    signals[2] += 1e-3 * np.sin(2 * np.pi * 60 * raw.times)
    signals[3] = signals[3].clip(-1e-5, 1e-5)
    signals[6] = signals[5] + 1e-3 * signals[6]
    return raw


def test_faulty_electrodes_are_named_with_the_channels_that_leave_them_out(tmp_path):
    path = save(broken(), tmp_path / "a.fif")
    assert faulty_electrodes(read(path)) == {
        "F3": ("very noisy", ""),
        "F4": ("very weak", ""),
        "C3": ("full of mains", ""),
        "Cz": ("clipped", ""),
        "P4": ("bridged", "P3"),
    }
    assert "--channels C4 P3 Pz Oz\n" in str(inspect_folder(path))
    dataset = LocalRecordings(path, EVENTS, 0, 2)
    assert dataset.account(["a"], ["C4", "P3", "Pz", "Oz"]).electrodes == []
    assert len(dataset._get_single_subject_data("a")["0"]["0"].ch_names) == 9


def test_sound_real_runs_have_no_faulty_electrode(physionet_folder):
    for subject in range(1, 9):
        assert not faulty_electrodes(read(next(physionet_folder.rglob(f"S{subject:03}R04.edf"))))


@pytest.mark.parametrize(
    ("name", "rate", "n_channels", "counts"),
    [
        ("brainflow", 125, 16, {"class_1": 15, "class_2": 15}),
        ("npy_per_trial", 250, 8, {"feet": 80, "hands": 80, "none": 80}),
    ],
)
def test_real_exports_score_by_following_the_advice(
    labs_folder, tmp_path, pipeline, capsys, name, rate, n_channels, counts
):
    words = ["inspect", str(labs_folder / name)]
    for _ in range(2):
        main(words)
        line = capsys.readouterr().out.splitlines()[-1].replace("HZ", str(rate))
        words = shlex.split(line.replace("\\", "/"))[1:]
    options = ["--pipelines", str(pipeline()), "--no-report", "--output", str(tmp_path / "out")]
    assert main([*words, *options, "--controls", "none"]) == 0
    (row,) = pd.read_csv(tmp_path / "out" / "results.csv").itertuples()
    assert (row.sfreq, row.channels, json.loads(row.class_counts)) == (rate, n_channels, counts)


def test_two_versions_of_openbcis_gui_give_the_same_signals(labs_folder):
    old, new = map(read, sorted((labs_folder / "openbci_gui").glob("*.txt")))
    assert (old.eeg, old.sfreq, len(new.eeg), new.sfreq) == (new.eeg, 250, 8, 250)
    np.testing.assert_array_equal(old.data[:, :5000], new.data[:, :5000])
