"""Each format's own ways, and its ways of being damaged."""

import gzip
import re
import struct

import edfio
import mne
import numpy as np
import pytest
import scipy.io
from data.recordings.writers import (
    CUES,
    EVENTS,
    LABELS,
    NAMES,
    ONSETS,
    RATE,
    cut_by_mne,
    noise,
    pulses,
    runs,
    save,
    trials,
    with_channel,
    write_gdf,
)

from moabb_mmi.data.recordings import LocalRecordings, inspect_folder
from moabb_mmi.data.recordings.formats import general

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
CODES = ["left_hand=1", "right_hand=2"]


def cut(path, fraction):
    content = path.read_bytes()
    path.write_bytes(content[: int(fraction * len(content))])


def save_with_fdt(raw, path):
    content = scipy.io.loadmat(save(raw, path))
    content["data"].astype("<f4").T.tofile(path.with_suffix(".fdt"))
    fields = {key: value for key, value in content.items() if not key.startswith("__")}
    scipy.io.savemat(path, fields | {"data": path.with_suffix(".fdt").name})
    return path


def write_edf(path, signals, cues=CUES):
    annotations = [edfio.EdfAnnotation(onset, None, text) for onset, text in cues]
    edfio.Edf(signals, annotations=annotations).write(path)
    return path


def edf_signals(raw, unit="uV"):
    rows = zip(raw.ch_names, 1e6 * raw.get_data(), strict=True)
    return [edfio.EdfSignal(row, RATE, label=name, physical_dimension=unit) for name, row in rows]


@pytest.mark.parametrize("suffix", ["edf", "bdf", "set", "fif", "fif.gz"])
def test_a_truncated_file_is_named_and_spares_the_other_subjects(tmp_path, suffix):
    path = save(noise(), tmp_path / "a" / f"short.{suffix}")
    save(noise(1), tmp_path / "b" / "whole.fif")
    dataset = LocalRecordings(tmp_path, EVENTS, 0, 2)
    for fraction in (0.999, 0.6, 0.02, 0):
        cut(path, fraction)
        with pytest.raises((ValueError, OSError), match=rf"short\.{suffix}\. .*truncated"):
            dataset.get_data(["a"])
    assert list(dataset.get_data(["b"])) == ["b"]


@pytest.mark.parametrize("fraction", [0.5, 0.9999])
@pytest.mark.parametrize(
    ("write", "main", "samples"), [(save, "vhdr", "eeg"), (save_with_fdt, "set", "fdt")]
)
def test_truncated_samples_beside_a_whole_header(tmp_path, write, main, samples, fraction):
    write(noise(), tmp_path / f"run.{main}")
    np.testing.assert_allclose(trials(tmp_path)[0], cut_by_mne(noise()), atol=1e-4)
    cut(tmp_path / f"run.{samples}", fraction)
    with pytest.raises(ValueError, match=rf"truncated: run\.{samples}"):
        runs(tmp_path)


@pytest.mark.parametrize("lost", ["run.eeg", "run.vmrk", "run.vhdr", "run.fdt", "run.set"])
def test_a_missing_companion_is_named(tmp_path, lost):
    is_eeglab = lost.endswith(("fdt", "set"))
    save_with_fdt(noise(), tmp_path / "run.set") if is_eeglab else save(
        noise(), tmp_path / "run.vhdr"
    )
    listed = LocalRecordings(tmp_path, EVENTS, 0, 2).data_path(tmp_path.name)
    assert sorted(listed) == sorted(map(str, tmp_path.iterdir()))
    (tmp_path / lost).unlink()
    with pytest.raises(OSError, match=re.escape(lost)):
        runs(tmp_path)


@pytest.mark.parametrize("version", [1.25, 2.2])
def test_gdf(tmp_path, version):
    path = write_gdf(tmp_path / "run.gdf", noise(), {"T1": 769, "T2": 770}, version)
    events = ["left_hand=769", "right_hand=770"]
    X, y, _ = trials(path, events)
    np.testing.assert_allclose(X, cut_by_mne(noise()), atol=1e-3)
    assert list(y) == LABELS
    for fraction in (0.9999, 0.5, 0.001):
        cut(path, fraction)
        with pytest.raises(ValueError, match=r"run\.gdf.*truncated"):
            runs(path, events)


def test_a_split_fif_is_one_run(tmp_path):
    raw = noise(names=[f"E{n}" for n in range(40)])
    save(raw, tmp_path / "run.fif", split_size=1_300_000)
    parts = sorted(map(str, tmp_path.iterdir()))
    assert len(parts) > 1
    np.testing.assert_allclose(trials(tmp_path)[0], cut_by_mne(raw), atol=1e-4)
    assert sorted(LocalRecordings(tmp_path, EVENTS, 0, 2).data_path(tmp_path.name)) == parts
    (tmp_path / "run-1.fif").unlink()
    with pytest.raises(ValueError, match=r"run-1\.fif"):
        runs(tmp_path)


@pytest.mark.parametrize("date", [None, 1e9])
def test_a_cropped_fif_keeps_its_markers_in_place(tmp_path, date):
    raw = noise().set_meas_date(date).crop(1.5)
    X, _, _ = trials(save(raw, tmp_path / "run.fif"))
    np.testing.assert_allclose(X, cut_by_mne(raw, onsets=np.subtract(ONSETS, 1.5)), atol=1e-4)


def test_suffixes_in_capitals_and_compressed_files(tmp_path):
    save(noise(), tmp_path / "a.edf").rename(tmp_path / "A.EDF")
    plain = save(noise(1), tmp_path / "b.fif")
    (tmp_path / "b.fif.gz").write_bytes(gzip.compress(plain.read_bytes()))
    plain.unlink()
    assert len(runs(tmp_path)) == 2


@pytest.mark.parametrize("unit", ["", "uv", "microV"])
def test_edf_with_an_odd_unit_is_read_in_microvolts(tmp_path, unit):
    X, _, _ = trials(write_edf(tmp_path / "run.edf", edf_signals(noise(), unit)))
    np.testing.assert_allclose(X, cut_by_mne(noise()), atol=0.01)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_edf_annotations_in_either_encoding(tmp_path, encoding):
    word = "hände".encode(encoding)
    cues = [(onset, "x" * len(word) if marker == "T1" else marker) for onset, marker in CUES]
    path = write_edf(tmp_path / "run.edf", edf_signals(noise()), cues)
    path.write_bytes(path.read_bytes().replace(b"x" * len(word), word))
    assert list(trials(path, ["left_hand=hände", "right_hand=T2"])[1]) == LABELS


def test_edf_whose_recorder_never_counted_its_records(tmp_path):
    content = bytearray((path := save(noise(), tmp_path / "run.edf")).read_bytes())
    content[236:244] = b"-1      "
    path.write_bytes(content)
    assert list(trials(path)[1]) == LABELS


def test_edf_with_a_pause_keeps_later_markers_on_their_samples(tmp_path):
    content = write_edf(tmp_path / "run.edf", edf_signals(noise())).read_bytes()
    delayed = re.sub(rb"\+([12]\d)\x14", lambda m: b"+%d\x14" % (int(m[1]) + 50), content)
    (tmp_path / "run.edf").write_bytes(delayed.replace(b"EDF+C", b"EDF+D"))
    with pytest.warns(UserWarning, match="Left out 1 of 6 trials"):
        (raw,) = runs(tmp_path)
    assert raw.annotations.onset.tolist() == [2, 5, 10, 11, 14, 17]
    assert raw.annotations.description[2] == "BAD_ACQ_SKIP"


def test_a_trigger_that_is_sampled_more_slowly_than_the_eeg(tmp_path):
    line = edfio.EdfSignal(pulses((33025, 769))[::5], RATE // 5, label="Kanal 4")
    write_edf(tmp_path / "run.edf", [*edf_signals(noise()), line], [])
    (raw,) = runs(tmp_path, ["left_hand=33025", "right_hand=769"])
    assert (raw.ch_names, raw.annotations.onset.tolist()) == (NAMES, ONSETS)


def test_biosemi_status_bits_are_no_markers(tmp_path):
    status = pulses() + (1 << 20) + (1 << 16) * (np.arange(21 * RATE) > 300)
    limits = (-(1 << 23), (1 << 23) - 1)
    signals = [
        edfio.BdfSignal(row, RATE, label=name, physical_dimension="uV")
        for name, row in zip(NAMES, 1e6 * noise().get_data(), strict=True)
    ]
    signals.append(
        edfio.BdfSignal(
            status, RATE, label="Status", physical_dimension="Boolean", physical_range=limits
        )
    )
    edfio.Bdf(signals).write(tmp_path / "run.bdf")
    (raw,) = runs(tmp_path, CODES)
    assert (raw.ch_names, raw.annotations.onset.tolist()) == (NAMES, ONSETS)


@pytest.mark.parametrize("typed", ["Stimulus/S  1", "Stimulus/S 1", "S  1", "S1", "1"])
def test_brainvision_markers_by_any_of_their_names(tmp_path, typed):
    cues = [(onset, f"Stimulus/S  {marker[1]}") for onset, marker in CUES]
    save(noise(cues=[*cues, (3, "Response/R  1"), (4, "Stimulus/S 11")]), tmp_path / "run.vhdr")
    assert list(trials(tmp_path, [f"left_hand={typed}", "right_hand=S2"])[1]) == LABELS


@pytest.mark.parametrize(
    ("suffix", "name", "kind", "scale"),
    [
        ("fif", "Photocell", "stim", 1),
        ("fif", "STI 014", "misc", 1),
        ("edf", "Status", "stim", 1),
        ("edf", "Kanal 4", "stim", 1),
        ("edf", "Kanal 4", "eeg", 1e-6),
        ("vhdr", "Kanal 4", "eeg", 1e-6),
        ("set", "Kanal 4", "eeg", 1e-6),
    ],
)
def test_a_trigger_channel_of_any_name_gives_markers_and_is_no_eeg(
    tmp_path, suffix, name, kind, scale
):
    raw = with_channel(noise(cues=[]), name, scale * pulses(), kind)
    X, y, _ = trials(save(raw, tmp_path / f"run.{suffix}"), CODES)
    np.testing.assert_allclose(X, cut_by_mne(noise()), atol=0.01)
    assert list(y) == LABELS


def test_channels_that_are_not_eeg_are_known_by_name(tmp_path):
    others = {"EOG-left": "eog", "VEOG": "eog", "EMG_1": "emg", "EKG": "ecg", "AccX": "misc"}
    others |= {"Accel Channel 0": "misc", "x_dir": "misc", "Sample Index": "misc"}
    eeg = ["EEG C3", "T3", "A1", "EXG Channel 0", "E12", "Channel 1", "Fp1-F7"]
    (raw,) = runs(save(noise(names=[*eeg, *others, "Trigger"]), tmp_path / "run.edf"))
    assert (
        dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
        == dict.fromkeys(eeg, "eeg") | others
    )


def test_missing_values_cost_their_trial_or_their_channel(tmp_path):
    raw = noise()
    raw[:, 550:560] = np.nan
    raw[1, 1000] = np.inf
    with pytest.warns(UserWarning, match="1 of 6 trials|Cz") as caught:
        X, y, _ = trials(save(raw, tmp_path / "run.fif"))
    assert "Cz is taken as bad" in str(caught[0].message)
    assert list(y) == LABELS[:1] + LABELS[2:]
    np.testing.assert_allclose(X[1:], cut_by_mne(noise())[2:, ::2], atol=1e-3)


def make_epochs(tmin=-0.5, seed=0, rate=RATE):
    data = 1e-5 * np.random.default_rng(seed).normal(size=(6, 3, 2 * rate + 1))
    events = np.array([[onset * rate, 0, int(marker[1])] for onset, marker in CUES])
    info = mne.create_info(NAMES, rate, "eeg")
    return mne.EpochsArray(data, info, events, tmin, {"T1": 1, "T2": 2}, verbose="error")


@pytest.mark.parametrize("resample", [None, 128, 80])
@pytest.mark.parametrize("suffix", ["-epo.fif", ".set"])
def test_epochs_do_not_bleed_into_each_other(tmp_path, suffix, resample):
    results = []
    for gain in (1, 1000):
        epochs = make_epochs()
        epochs.get_data(copy=False)[2] *= gain
        path = tmp_path / f"{gain}{suffix}"
        epochs.export(path) if suffix == ".set" else save(epochs, path)
        X, y, _ = trials(path, tmin=-0.5, tmax=None, resample=resample)
        assert list(y) == LABELS
        assert X.shape[-1] == 2 * (resample or RATE) + 1
        results.append(np.delete(X, 2, axis=0))
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize("tmin", [-3, -0.5, 0, 0.5])
def test_epochs_keep_their_samples_wherever_time_zero_is(tmp_path, tmin):
    epochs = make_epochs(tmin)
    epochs.get_data(copy=False)[:] += 0.2
    X, y, _ = trials(save(epochs, tmp_path / "a-epo.fif", fmt="double"), tmin=tmin, tmax=None)
    expected = 1e6 * make_epochs(tmin).filter(8, 32, method="iir", verbose="error").get_data()
    np.testing.assert_allclose(X[..., 70:130], expected[..., 70:130], atol=0.01)
    assert np.abs(X).max() < 50
    assert list(y) == LABELS


@pytest.mark.parametrize("tmin", [-0.5, 0.5])
def test_epochs_are_filtered_at_once_as_mne_filters_them_in_turn(tmp_path, tmin):
    epochs = make_epochs(tmin).set_channel_types({"Cz": "eog"})
    (raw,) = runs(save(epochs, tmp_path / "a-epo.fif"), tmin=tmin, tmax=None)
    options = {"method": "iir", "picks": "data", "verbose": False}
    expected = mne.io.BaseRaw.filter(raw.copy(), 8, 32, **options)
    np.testing.assert_allclose(raw.filter(8, 32, **options).get_data(), expected.get_data())
    assert (raw.info["highpass"], raw.info["lowpass"]) == (8, 32)


def test_a_window_outside_the_epochs_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"a-epo.fif.*from -0.5 to 1.5 s.*--tmax"):
        runs(save(make_epochs(), tmp_path / "a-epo.fif"), tmax=3)


def test_trials_that_gdf_rejects_are_left_out_and_counted(tmp_path):
    cues = sorted([*CUES, *((onset - 1, "start") for onset in ONSETS), (4, "bad"), (13, "bad")])
    codes = {"T1": 1, "T2": 2, "start": 768, "bad": 1023}
    write_gdf(tmp_path / "a.gdf", noise(cues=cues), codes, 2.2)
    with pytest.warns(UserWarning, match="Left out 2 trials that the file marks as rejected"):
        X, _, _ = trials(tmp_path, CODES, tmax=1.5)
    np.testing.assert_allclose(X, cut_by_mne(noise(), 0, 1.5, [2, 8, 11, 17]), atol=1e-3)


def test_an_eeglab_epoch_belongs_to_its_event_at_time_zero(tmp_path):
    events, epochs = [], []
    for trial, (_, marker) in enumerate(CUES):
        of_trial = [("flash", -0.2), (marker, 0.0)] if trial == 1 else [(marker, 0.0)]
        if trial > 2:
            of_trial.append(("T1", 1.5))
        numbers = len(events) + 1.0 + np.arange(len(of_trial))
        events += [
            (kind, 300 * trial + RATE * (at + 0.5) + 1, trial + 1.0) for kind, at in of_trial
        ]
        kinds, times = np.array(of_trial, object).T
        epochs.append((numbers, kinds, 1000 * times))

    def table(rows, *names):
        return np.array(rows, [(name, object) for name in names])

    content = {"nbchan": 3.0, "pnts": 300.0, "trials": 6.0, "srate": 100.0, "xmin": -0.5}
    content |= {"xmax": 2.49, "data": np.random.default_rng(0).normal(0, 10, (3, 300, 6))}
    content["chanlocs"] = table([(name,) for name in NAMES], "labels")
    content["event"] = table(events, "type", "latency", "epoch")
    content["epoch"] = table(epochs, "event", "eventtype", "eventlatency")
    scipy.io.savemat(tmp_path / "a.set", {"EEG": content})
    assert list(trials(tmp_path)[1]) == LABELS


@pytest.mark.parametrize(
    "name",
    [
        *("HEOGli", "VEOGup", "IEOG", "EOGleft", "LOC", "Right AUX", "GYROX", "CQ_AF3", "RAW_CQ"),
        *("INTERPOLATED", "Battery", "MOT.AccX", "Accel Channel 0", "Validation Indicator"),
    ],
)
def test_eyes_motion_and_device_state_are_neither_eeg_nor_triggers(tmp_path, name):
    signal = noise(1).get_data()[0] if re.search("EOG|LOC|AUX", name) else pulses((4, 3))
    save(with_channel(noise(), name, signal), tmp_path / "a.fif")
    assert inspect_folder(tmp_path).markers == {"T1": 3, "T2": 3}
    assert trials(tmp_path)[0].shape[1] == len(NAMES)


def test_a_status_channel_that_claims_microvolts_keeps_its_codes(tmp_path):
    ranges = {"physical_range": (-187500, 187500), "physical_dimension": "uV"}
    status = edfio.BdfSignal(np.zeros(21 * RATE), RATE, label="Status", **ranges)
    status.digital[:] = 0x1C0000 + pulses()
    rows = zip(NAMES, 1e6 * noise().get_data(), strict=True)
    eeg = [edfio.BdfSignal(row, RATE, label=name, **ranges) for name, row in rows]
    edfio.Bdf([*eeg, status]).write(tmp_path / "a.bdf")
    assert list(trials(tmp_path, CODES)[1]) == LABELS


def test_a_file_of_annotations_gives_the_markers_of_the_one_beside_it(tmp_path):
    save(noise(cues=[]), tmp_path / "data.edf")
    write_edf(tmp_path / "evt.edf", [])
    assert list(trials(tmp_path)[1]) == LABELS


def test_channels_after_a_surface_laplacian_are_eeg(tmp_path):
    raw = noise(names=[*NAMES, "Fz", "Pz"]).set_montage("easycap-M1")
    sphere = (0, 0, 0.04, 0.09)
    save(mne.preprocessing.compute_current_source_density(raw, sphere), tmp_path / "a.fif")
    assert trials(tmp_path)[0].shape[:2] == (6, 5)


@pytest.mark.parametrize(("key", "stem"), [("(Data|Marker)File", "$b"), ("MarkerFile", "old")])
def test_a_brainvision_header_that_names_its_companions_otherwise(tmp_path, key, stem):
    header = save(noise(), tmp_path / "run.vhdr")
    text = header.read_text(encoding="utf-8")
    header.write_text(re.sub(f"({key}=)run", lambda match: match[1] + stem, text), encoding="utf-8")
    assert inspect_folder(tmp_path).markers == {"Comment/T1": 3, "Comment/T2": 3}


def test_egi_through_the_general_reader(tmp_path):
    """The simple binary format: a header, the events' names, and rows of big-endian floats."""
    rows = np.vstack([1e6 * noise().get_data(), pulses((1, 0), 1), pulses((0, 1), 1)])
    header = struct.pack(">i6hi5hih", 4, 2020, 1, 2, 3, 4, 5, 0, RATE, 3, 1, 0, 0, 21 * RATE, 2)
    (tmp_path / "a.raw").write_bytes(header + b"LEFTRGHT" + rows.T.astype(">f4").tobytes())
    X, y, _ = trials(tmp_path, ["left_hand=LEFT", "right_hand=RGHT"])
    np.testing.assert_allclose(X, cut_by_mne(noise()), atol=1e-4)
    assert list(y) == LABELS


def test_bci2000_asks_for_an_mne_that_reads_it(tmp_path, monkeypatch):
    monkeypatch.delattr(mne.io, "read_raw_bci2k", raising=False)
    monkeypatch.delattr(mne.io, "__getattr__")  # MNE would load the name again
    (tmp_path / "run.dat").write_bytes(b"BCI2000V= 1.1".ljust(400))
    with pytest.raises(ValueError, match=r"from BCI2000.*Upgrade MNE"):
        general.read(tmp_path / "run.dat")


@pytest.mark.skipif(not hasattr(mne.io, "read_raw_bci2k"), reason="this MNE cannot read BCI2000")
def test_bci2000_gives_its_signals_and_stimulus_codes(tmp_path):
    settings = [
        "[ State Vector Definition ]",
        "StimulusCode 8 0 0 0",
        "[ Parameter Definition ]",
        f"Source int SamplingRate= {RATE}Hz",
        "Source floatlist SourceChOffset= 3 0 0 0",
        "Source floatlist SourceChGain= 3 1 1 1",
    ]
    first = "BCI2000V= 1.1 HeaderLen= 400 SourceCh= 3 StatevectorLen= 1 DataFormat= int16"
    rows = np.zeros(21 * RATE, [("eeg", "<i2", 3), ("code", "u1")])
    raw = noise().apply_function(lambda volts: volts.round(6))
    rows["eeg"], rows["code"] = np.round(1e6 * raw.get_data().T), pulses((1, 2))
    header = "\r\n".join([first, *settings, ""]).ljust(400)
    (tmp_path / "run.dat").write_bytes(header.encode() + rows.tobytes())
    X, y, _ = trials(tmp_path, ["left_hand=1", "right_hand=2"])
    assert list(y) == LABELS
    np.testing.assert_allclose(X, cut_by_mne(raw), atol=1e-4)
