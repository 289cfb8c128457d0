"""MOABB's loaders on made-up files of their layout: each has its quirk, and it is mended."""

import json
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import mne
import numpy as np
import pandas as pd
import pytest
from moabb import datasets
from moabb.datasets import brandl2020, hefmi_ich2025, nguyen2017
from moabb.datasets.bnci import bnci_2015
from moabb.paradigms import MotorImagery
from pybv import write_brainvision
from scipy.io import savemat

from moabb_mmi.data.datasets import define_problem
from moabb_mmi.data.downloads import DownloadError
from moabb_mmi.data.joining import join
from moabb_mmi.data.loading import load_subject
from moabb_mmi.protocol.confounds import DoubtWarning
from moabb_mmi.protocol.settings import Preparation
from moabb_mmi.report.results.loading import load_results
from moabb_mmi.report.results.protocol import by_protocol

pytestmark = [
    pytest.mark.usefixtures("no_network"),
    pytest.mark.filterwarnings("ignore:.*Montage name"),
]
NGUYEN_VARIABLE = "eeg_data_wrt_task_rep_no_eog_256Hz_last_beep"


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(autouse=True)
def ample_memory(monkeypatch):
    monkeypatch.setattr("moabb_mmi._run.memory.available_memory", lambda: 1e12)


def trials(name, events=None, subject=1, sessions=None, **preparation):
    problem = define_problem(name, [subject], events, sessions=sessions)
    return join(load_subject(problem, Preparation(**preparation), subject).runs)


def cued(rng, labels, names=("C3", "Cz", "C4")):
    signal = 1e-5 * rng.normal(size=(len(names), 500 * (len(labels) + 2)))
    raw = mne.io.RawArray(signal, mne.create_info(list(names), 100, "eeg"), verbose=False)
    return raw.set_annotations(mne.Annotations(2 + 5 * np.arange(len(labels)), 0, list(labels)))


def test_muscles_that_moabb_takes_for_eeg_are_left_out_and_never_compared(run, rng, no_network):
    names = ["C3", "Cz", "C4", "hEOG_L", "EMG_1"]
    codes = [91, 101, 101, 91] * 3
    write_brainvision(
        data=cued(rng, codes, names).get_data(),
        sfreq=100,
        ch_names=names,
        fname_base="session1_sub1_twist_MI",
        folder_out=no_network / "MNE-jeong2020-data" / "sub1",
        events=np.column_stack([200 + 500 * np.arange(12), codes]),
    )
    events = ["twist_pronation", "twist_supination"]
    moabbs, _, _ = MotorImagery(2, events=events).get_data(datasets.Jeong2020(), [1])
    assert moabbs.shape[1] == 5

    with pytest.warns(UserWarning, match="MOABB takes hEOG_L, EMG_1 for EEG"):
        np.testing.assert_array_equal(trials("Jeong2020", events).X, moabbs[:, :3])
    assert trials("Jeong2020(return_all_modalities=True)", events).X.shape[1] == 5

    with pytest.warns(UserWarning, match="EMG_1|If the source lacks them"):
        done = run("Jeong2020", subjects=1, events=events, folds=2)
    manifest = json.loads((done.output / "manifest.json").read_text("utf-8"))
    assert manifest["datasets"]["Jeong2020"]["departures"] == ["without channels that are no EEG"]
    as_moabb = done.results.drop(columns="departures").assign(pipeline="Other")
    protocols = [key for key, _ in by_protocol(load_results(pd.concat([done.results, as_moabb])))]
    assert ["unlike MOABB" in " ".join(key.settings()) for key in protocols] == [False, True]


def test_bnci2015_004_has_the_leaderboards_classes_and_window(rng, tmp_path, monkeypatch):
    codes = rng.permutation(np.repeat(range(1, 6), 2))
    day = {
        "X": rng.normal(size=(1100 * 12, 30)),
        "y": codes,
        "trial": 1 + 1100 * np.arange(10),
        "fs": 100,
        "classes": np.array(["WORD", "SUB", "NAV", "HAND", "FEET"], object),
    }
    savemat(tmp_path / "A.mat", {"data": np.array([day, day], object)})
    monkeypatch.setattr(bnci_2015, "data_path", lambda *_, **__: [str(tmp_path / "A.mat")])
    paradigm = MotorImagery(2, events=["count", "baseline"], tmin=3, tmax=10)
    X, y, _ = paradigm.get_data(datasets.BNCI2015_004(), [1])

    with pytest.warns(UserWarning, match="That is corrected here"):
        corrected = trials("BNCI2015_004", ["right_hand", "feet"])
    np.testing.assert_array_equal(corrected.X, X)
    np.testing.assert_array_equal(corrected.y == "right_hand", y == "count")
    assert corrected.departures == ("corrected classes and interval",)

    with pytest.warns(DoubtWarning, match="You chose MOABB's names"):
        as_moabb = trials("BNCI2015_004", ["count", "baseline"], tmin=3, tmax=10)
    np.testing.assert_array_equal(as_moabb.X, X)
    assert as_moabb.departures == ()


@pytest.mark.parametrize("are_interleaved", [True, False])
def test_conditions_that_took_turns_get_their_true_order(rng, monkeypatch, are_interleaved):
    def part(codes):
        signal = {"x": rng.normal(size=(600 * (len(codes) + 3), 2)), "clab": ["C3", "C4"]}
        markers = {"time": 2000 + 6000 * np.arange(len(codes)), "event": {"desc": codes}}
        return signal | {"fs": 100}, markers

    codes = np.repeat([11, 12, 21, 22, 31, 32], 24)
    codes = rng.permutation(codes) if are_interleaved else codes
    signals, markers = zip(part(np.array([11, 12] * 4)), part(codes), strict=True)
    monkeypatch.setattr(
        brandl2020, "read_mat", lambda _: {"cnt_orig": signals, "mrk_orig": markers}
    )
    monkeypatch.setattr(datasets.Brandl2020, "data_path", lambda *_: ["pp1.mat"])
    X, _, metadata = MotorImagery(2).get_data(datasets.Brandl2020(), [1])
    assert list(metadata["run"].unique()) == ["0calibration", "1clean", "2eyesclosed", "3news"]

    if not are_interleaved:
        assert trials("Brandl2020").metadata["assumed_order"].all()
        return
    with pytest.warns(UserWarning, match="conditions that took turns"):
        loaded = trials("Brandl2020")
    np.testing.assert_array_equal(loaded.X, X)
    true_order = 8 + np.argsort(codes // 10, kind="stable")
    assert loaded.metadata["order"].tolist() == [*range(8), *true_order]
    by_time = loaded.metadata.sort_values("order")["run"].tolist()
    assert by_time == ["0calibration"] * 8 + ["1feedback"] * 72 + ["2feedback"] * 72


def write_nguyen(rng, folder, subject=1):
    cells = np.empty((2, 3), object)
    for place in np.ndindex(cells.shape):
        cells[place] = rng.normal(size=(64, 1280)).astype("f4")
    folder = folder / "MNE-nguyen2017l-data" / "Long_words"
    folder.mkdir(parents=True, exist_ok=True)
    savemat(folder / f"sub-{subject:02d}.mat", {NGUYEN_VARIABLE: cells})


@pytest.mark.parametrize(("tmin", "n_dropped"), [(0, 0), (-0.5, 1)])
def test_the_windows_of_a_trial_form_a_group(rng, no_network, tmin, n_dropped):
    write_nguyen(rng, no_network)
    with pytest.warns(DoubtWarning) as caught:
        loaded = trials("Nguyen2017_L", tmin=tmin)
    assert loaded.metadata["group"].tolist() == np.repeat(range(6), 3)[n_dropped:].tolist()
    assert loaded.y.tolist() == sorted(loaded.y)
    assert any("glues together" in str(warning.message) for warning in caught) == (tmin < 0)


def test_trials_that_the_loader_sorts_by_class_are_ranked(run, rng, no_network):
    cells = np.empty((19, 3, 6), object)
    for place in np.ndindex(cells.shape):
        cells[place] = rng.normal(size=6144).astype("f4")
    (no_network / "MNE-wairagkar2018-data").mkdir()
    savemat(no_network / "MNE-wairagkar2018-data" / "Participant1.mat", {"Participant1": cells})
    with pytest.warns(UserWarning, match="drift cannot be ruled out"):
        done = run("Wairagkar2018", subjects=1, folds=2, resample=128, channels=["C3", "C4"])
    labels = pd.read_csv(done.output / "predictions.csv").sort_values("trial")["label"]
    assert (labels != labels.shift()).sum() == 3
    assert done.results["confound"].tolist() == [""]


def write_stieger(rng, folder, sessions, lengths=(4,) * 6):
    data, time = np.empty(len(lengths), object), np.empty(len(lengths), object)
    facts = np.zeros(len(lengths), [("artifact", "O"), ("triallength", "O"), ("targetnumber", "O")])
    channels = {"label": np.array(["C3", "CZ", "C4"], object), "noisechan": np.array([], int)}
    folder = folder / "MNE-Stieger2021-data"
    folder.mkdir()
    for session in sessions:
        for row, length in enumerate(lengths):
            time[row], data[row] = np.arange(-200, 500) * 10, rng.normal(size=(3, 700))
            facts[row] = (0, length, 1 + row % 2)
        record = {"data": data, "time": time, "TrialData": facts, "SRATE": 100}
        savemat(folder / f"S1_Session_{session}.mat", {"BCI": record | {"chaninfo": channels}})


def test_sessions_are_ordered_by_their_number_whatever_the_host_lists(rng, no_network, monkeypatch):
    write_stieger(rng, no_network, [1, 2, 10])
    listed = [{"name": f"S1_Session_{n}.mat", "id": n, "supplied_md5": ""} for n in (1, 10, 2)]
    monkeypatch.setattr("moabb.datasets.download.fs_get_file_list", lambda _: listed)
    metadata = trials("Stieger2021", ["left_hand", "right_hand"]).metadata
    assert list(metadata["session"].unique()) == ["1", "10", "2"]
    assert list(metadata.sort_values("order")["session"].unique()) == ["1", "2", "10"]


def test_files_on_disk_need_no_list_from_the_host_and_rejections_are_heard(
    rng, no_network, monkeypatch
):
    def offline(_):
        asked.append(True)
        raise ConnectionError("offline")

    asked = []
    monkeypatch.setattr("moabb.datasets.download.fs_get_file_list", offline)
    write_stieger(rng, no_network, [1, 2], lengths=[4, 4, 2, 2, 2, 2])
    with pytest.raises(ConnectionError):
        datasets.Stieger2021(sessions=[2]).data_path(1)

    asked.clear()
    with pytest.warns(UserWarning, match="loader says: .* 67% of the epochs of record 1/2"):
        assert set(trials("Stieger2021", sessions=[2]).metadata["session"]) == {"2"}
    assert not asked
    with pytest.warns(UserWarning, match="Sessions 1-2 are on disk|67%"):
        assert set(trials("Stieger2021").metadata["session"]) == {"1", "2"}
    with pytest.raises(DownloadError, match="not on disk"):
        trials("Stieger2021", subject=2)


def test_sessions_that_moabb_does_not_declare_can_be_held_out(run, rng, tmp_path, monkeypatch):
    files = [str(tmp_path / f"{day}.mat") for day in range(3)]
    for file in files:
        codes = rng.permutation([1, 2, 3] * 3)
        marker = np.repeat(np.column_stack([0 * codes, codes, 0 * codes]), 200)
        record = {"data": rng.normal(size=(len(marker), 22)), "marker": marker, "sampFreq": 200}
        savemat(file, {"o": record})
    monkeypatch.setattr(datasets.Kaya2018, "data_path", lambda *_: files)
    assert len(run("Kaya2018", subjects=2, evaluations="cross-session").results) == 3
    with pytest.raises(ValueError, match="Kaya2018 has one session"):
        run("Kaya2018", subjects=[1, 4], evaluations="cross-session")


@pytest.mark.parametrize(
    ("name", "sessions", "loaded", "said"),
    [
        ("Ofner2017", None, ["1imagination"], "executed movements, which is left out"),
        ("Ofner2017(executed=False)", None, ["1imagination"], None),
        ("Ofner2017(imagined=False)", None, ["0execution"], None),
        ("Ofner2017", [0], ["0execution"], None),
        ("Ofner2017(executed=True)", None, ["0execution", "1imagination"], "scored together"),
    ],
)
def test_executed_movements_enter_only_on_request(rng, monkeypatch, name, sessions, loaded, said):
    def read(*_, **__):
        return cued(rng, ["1536", "1542"]).apply_function(lambda signal: 1e6 * signal)

    monkeypatch.setattr("moabb.datasets.upper_limb.read_raw_gdf", read)
    monkeypatch.setattr(datasets.Ofner2017, "data_path", lambda *_, **__: ["run.gdf"])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        metadata = trials(name, sessions=sessions).metadata
    assert list(metadata.sort_values("order")["session"].unique()) == loaded
    messages = [str(warning.message) for warning in caught if "xecuted" in str(warning.message)]
    assert [said in message for message in messages] == ([True] if said else [])


def test_files_of_other_tasks_raise_a_doubt(rng, no_network, monkeypatch):
    folder = no_network / "MNE-chang2025-data" / "S201"
    folder.mkdir(parents=True)
    (folder / "S201_ME1.set").touch()
    monkeypatch.setattr(mne.io, "read_raw_eeglab", lambda *_, **__: cued(rng, "123"))
    with pytest.warns(DoubtWarning, match="Using all 1 .set files"):
        trials("Chang2025")


def test_a_swallowed_failure_of_the_network_gets_the_advice_on_downloads(monkeypatch):
    monkeypatch.setattr(hefmi_ich2025, "_MANIFEST", None)
    for subject in (1, 2):  # the loader asks its host only once
        with pytest.raises(DownloadError, match="Connect to the network"):
            trials("HefmiIch2025", subject=subject)


def test_what_cannot_work_is_refused_before_any_download(run):
    with pytest.raises(ValueError, match=r"below 31\.25 Hz\. Lower --fmax"):
        run("Kaneshiro2015")
    with pytest.raises(ValueError, match="--subjects 11-12 or --subjects 13-14"):
        run("Zhou2020", subjects="11-14", evaluations="cross-subject")
    assert not define_problem("Zhou2020", ["13-20"], None).why_not_pooled()


GAO_RUNS = [["dog", "bird", "fish"], ["pentagram", "square", "circle"]]
TWO_TASKS = {
    "Gao2026": (GAO_RUNS, True),
    "Jeong2020": ([["grasp_cup", "grasp_ball"], ["twist_pronation", "twist_supination"]], True),
    "Nieto2022": ([["pronounced/up", "pronounced/down"], ["inner/up", "inner/down"]], False),
    "Weibo2014": ([["left_hand", "right_hand", "feet"], ["rest"]], False),
}


@pytest.mark.parametrize("name", TWO_TASKS)
def test_the_events_that_are_advised_can_be_ranked(run, rng, monkeypatch, name):
    tasks, are_runs = TWO_TASKS[name]
    blocks = [list(rng.permutation(classes * 15)) for classes in tasks]
    blocks = blocks if are_runs else [blocks[0] + blocks[1]]
    runs = {str(number): cued(rng, labels) for number, labels in enumerate(blocks)}

    def load(*_):
        return {"1": {key: raw.copy() for key, raw in runs.items()}}

    monkeypatch.setattr(getattr(datasets, name), "_get_single_subject_data", load)
    with pytest.warns(UserWarning, match="--events|no split can help|classes") as caught:
        done = run(name, subjects=1, events=tasks[0] + tasks[1])
    assert done.results["confound"].tolist() == ["inseparable"]
    assert f"--events {' '.join(sorted(tasks[0]))}" in " ".join(str(w.message) for w in caught)
    assert run(name, subjects=1, events=tasks[0]).results["confound"].tolist() == [""]


@pytest.mark.parametrize(("chosen", "meet"), [((1, 2), True), ((1, 2, 3), False)])
def test_an_archive_is_read_side_by_side_once_no_subject_needs_unpacking(
    rng, no_network, monkeypatch, chosen, meet
):
    def read(*arguments, **options):
        try:
            meeting.wait(30 if meet else 0.3)
        except threading.BrokenBarrierError:
            met.append(False)
        raise EOFError("enough")

    for subject in (1, 2):
        write_nguyen(rng, no_network, subject)
    meeting, met = threading.Barrier(2), []
    monkeypatch.setattr(nguyen2017, "loadmat", read)
    problem = define_problem("Nguyen2017_L", chosen, None)
    with ThreadPoolExecutor() as threads:
        reads = [threads.submit(load_subject, problem, Preparation(), s) for s in (1, 2)]
    assert [type(read.exception()) for read in reads] == [EOFError] * 2
    assert met == ([] if meet else [False, False])


def test_subjects_with_files_of_their_own_never_wait(monkeypatch):
    def read(*_):
        meeting.wait(30)
        raise EOFError("enough")

    meeting = threading.Barrier(2)
    monkeypatch.setattr(datasets.Cho2017, "data_path", read)
    problem = define_problem("Cho2017", [1, 2], None)
    with ThreadPoolExecutor() as threads:
        reads = [threads.submit(load_subject, problem, Preparation(), s) for s in (1, 2)]
    assert [type(read.exception()) for read in reads] == [EOFError] * 2
