"""Text files with a row for each sample, as devices export them and spreadsheets save them."""

import datetime
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from data.recordings.writers import (
    CUES,
    EVENTS,
    LABELS,
    NAMES,
    ONSETS,
    cut_by_mne,
    noise,
    pulses,
    runs,
    save,
    trials,
)

from moabb_mmi import limits
from moabb_mmi._io import tables
from moabb_mmi.data.recordings import LocalRecordings, inspect_folder
from moabb_mmi.data.recordings.file import RecordingFile
from moabb_mmi.data.recordings.reading import Reading

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
CODES = ["left_hand=1", "right_hand=2"]
SIZE = 1500
ROWS = np.arange(SIZE)
MARKS = np.zeros(SIZE, int)
MARKS[[300, 900]] = 1, 2


def frame(seed=0):
    raw = noise(seed)
    signals = dict(zip(NAMES, 1e6 * raw.get_data(), strict=True))
    return pd.DataFrame({"time": raw.times, **signals, "marker": pulses().astype(int)})


def read(path, **options):
    return RecordingFile(path, path.name, reading=Reading(**options)).read()


def signals(count, seed=0):
    return np.random.default_rng(seed).normal(0, 20, (count, SIZE)).round(3)


def lines(*columns, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def dates(rate, form="%Y-%m-%d %H:%M:%S.%f"):
    start = datetime.datetime(2024, 5, 6, 12)
    return [(start + datetime.timedelta(seconds=n / rate)).strftime(form)[:-3] for n in range(SIZE)]


def unix(rate, burst=1):
    return (1.7e9 + (ROWS // burst + 1) * burst / rate).round(6)


@pytest.mark.parametrize(
    ("suffix", "options", "above"),
    [
        ("csv", {}, ""),
        ("csv", {"sep": ";", "decimal": ","}, ""),
        ("csv", {"decimal": ",", "lineterminator": "\r\n"}, ""),
        ("csv", {"index": True}, ""),
        ("tsv", {"sep": "\t", "decimal": ","}, "Recording of 6 May\n\n"),
        ("txt", {"sep": " "}, "# amplifier 2, gain 24\n# a, b, c\n"),
        ("txt", {"sep": "|", "float_format": "%.8e"}, "% exported\n"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_gives_the_trials_of_mne(tmp_path, suffix, options, above, encoding):
    text = above + frame().to_csv(**{"index": False} | options)
    (tmp_path / f"run.{suffix}").write_bytes(text.encode(encoding))
    X, y, _ = trials(tmp_path, CODES)
    np.testing.assert_allclose(X, cut_by_mne(noise()), atol=1e-5)
    assert list(y) == LABELS


def test_without_a_header_the_options_say_what_is_missing(tmp_path):
    frame().assign(time=np.arange(2100)).to_csv(tmp_path / "run.csv", header=False, index=False)
    assert "Give --sfreq" in inspect_folder(tmp_path).errors[0]
    X, _, _ = trials(tmp_path, CODES, sfreq=100, marker_column=5)
    np.testing.assert_allclose(X, cut_by_mne(noise()), atol=1e-5)


@pytest.mark.parametrize("name", ["Sample Index", "counter", "time", "timestamp"])
def test_no_rate_is_guessed_from_a_counter(tmp_path, name):
    table = frame().assign(time=np.arange(2100)).rename(columns={"time": name})
    table.to_csv(tmp_path / "run.csv", index=False)
    with pytest.raises(ValueError, match="Give --sfreq"):
        read(tmp_path / "run.csv")


def openbci_5(eeg):
    names = ["Sample Index", *(f"EXG Channel {n}" for n in range(8))]
    names += [*(f"Accel Channel {n}" for n in range(3)), "Other", "Other", "Analog Channel 0"]
    names += ["Timestamp", "Marker Channel", "Timestamp (Formatted)"]
    head = "%OpenBCI Raw EXG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\n%Board = Cyton\n"
    columns = (ROWS % 256.0, *eeg, *signals(6, 1), unix(250, 30), 1.0 * MARKS, dates(250))
    return head + ", ".join(names) + "\n" + lines(*columns, delimiter=", ")


def openbci_4(eeg):
    head = "%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 250.0 Hz\n"
    head += "%First Column = SampleIndex\n%Last Column = Timestamp \n%Other Columns = EEG data\n"
    stamps = (1000 * unix(250, 30)).astype(int)
    columns = (ROWS % 256, *eeg, *signals(3, 1), dates(250, "%H:%M:%S.%f"), stamps)
    return head + lines(*columns, delimiter=", ")


def brainflow(eeg):
    return lines(ROWS % 256.0, *eeg, *signals(13, 1), unix(250, 10), 1.0 * MARKS, delimiter="\t")


def openvibe(eeg):
    head = "Time:128Hz,Epoch,C3,Cz,C4,Event Id,Event Date,Event Duration\n"
    codes, times = [""] * SIZE, [""] * SIZE
    codes[288], times[288] = "1", f"{300 / 128:.10f}"
    codes[896], times[896] = "786:2", f"7.0:{900 / 128:.10f}"
    return head + lines(ROWS / 128, ROWS // 32, *eeg, codes, times, [""] * SIZE)


def muse_lsl(eeg):
    head = "timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0\n"
    return head + lines(unix(256).round(3), *eeg, *signals(1, 1), MARKS)


def mind_monitor(eeg):
    head = "TimeStamp,Delta_TP9,Alpha_AF7,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,AUX_RIGHT,Gyro_X,"
    head += "HeadBandOn,HSI_TP9,Battery,Elements\n"
    columns = (dates(256), *signals(2, 1), *eeg, *signals(2, 2), MARKS + 1, MARKS, 80 - ROWS // 700)
    rows = lines(*columns, [""] * SIZE).splitlines(keepends=True)
    for row in (900, 300):
        rows.insert(row, f"{dates(256)[row]}{',' * 12}{MARKS[row]}\n")
    return head + "".join(rows)


def emotiv(eeg):
    head = "title:run, start timestamp:1700000000.0, sampling rate:eeg_128;mot_64, samples:1500\n"
    head += "Timestamp,EEG.Counter,EEG.Interpolated,EEG.AF3,EEG.T7,EEG.Pz,EEG.RawCq,EEG.Battery,"
    head += "MarkerIndex,MarkerType,MarkerValueInt,CQ.AF3,EQ.AF3,MOT.AccX,POW.AF3.Theta\n"
    marks = [mark or "" for mark in MARKS]
    state = (*signals(1, 1), ROWS // 700, marks, marks, marks, ROWS // 400, *signals(3, 2))
    return head + lines(unix(128), ROWS % 128, ROWS % 500 == 0, *eeg, *state)


def unicorn(eeg):
    return lines(*eeg, *signals(6, 1), 93 - ROWS // 700, ROWS + 7, [1] * SIZE, MARKS)


@pytest.mark.parametrize(
    ("export", "count", "rate", "is_marked"),
    [
        (openbci_5, 8, 250, True),
        (openbci_4, 8, 250, False),
        (brainflow, 8, 250, True),
        (openvibe, 3, 128, True),
        (muse_lsl, 4, 256, True),
        (mind_monitor, 4, 256, True),
        (emotiv, 3, 128, True),
        (unicorn, 8, 250, True),
    ],
)
def test_a_device_gives_its_eeg_its_rate_and_its_markers(tmp_path, export, count, rate, is_marked):
    (tmp_path / "run.csv").write_text(export(signals(count)), encoding="utf-8")
    recording = read(tmp_path / "run.csv", sfreq=250 if export is unicorn else None)
    eeg = recording.data[np.array(recording.types) == "eeg"]
    np.testing.assert_allclose(eeg, 1e-6 * signals(count))
    assert (recording.sfreq, recording.breaks, recording.notes) == (rate, [], [])
    markers = [(round(cue.sample), cue.text) for cue in recording.markers if cue.text != "786"]
    assert markers == [(300, "1"), (900, "2")] * is_marked


def test_a_label_on_every_row_starts_a_trial_where_it_changes(tmp_path):
    frame().rename(columns={"marker": "state"}).assign(state=np.repeat([0, 1, 0], 700)).to_csv(
        tmp_path / "run.csv", index=False
    )
    markers = read(tmp_path / "run.csv", marker_column="State").markers
    assert [(cue.sample, cue.text) for cue in markers] == [(0, "0"), (700, "1"), (1400, "0")]


def test_a_cell_that_is_no_number_is_named_by_its_line(tmp_path):
    table = frame().astype({"Cz": object})
    table.loc[1000, "Cz"] = "12.5 uV?"
    table.to_csv(tmp_path / "run.csv", index=False)
    with pytest.raises(ValueError, match=r"In line 1002, the value '12.5 uV\?' of Cz"):
        read(tmp_path / "run.csv")


@pytest.mark.parametrize("time", ["#DIV/0!", "inf", ""])
def test_a_lost_time_and_a_row_of_totals_move_no_sample(tmp_path, time):
    table = frame().astype({"time": object})
    table.loc[0, "time"], table.loc[2100] = time, ["Total", 1, 2, 3, 4]
    table.to_csv(tmp_path / "run.csv", index=False)
    np.testing.assert_allclose(trials(tmp_path, CODES)[0], cut_by_mne(noise()), atol=1e-5)
    assert read(tmp_path / "run.csv").n_samples == 2100


def test_a_table_beyond_the_limits_is_refused(tmp_path, monkeypatch):
    np.savetxt(tmp_path / "wide.csv", np.ones((30, 5000)), "%g", ",")
    with pytest.raises(ValueError, match=r"30 long rows.* --axes channels,times"):
        read(tmp_path / "wide.csv")
    monkeypatch.setitem(limits.LIMITS, "MB of text in a table", 1)
    (tmp_path / "long.csv").write_bytes(b"\xff" * 2_000_000)
    with pytest.raises(ValueError, match="Split it"):
        read(tmp_path / "long.csv")


def test_exports_and_logs_beside_recordings_change_nothing_and_are_named(tmp_path):
    save(noise(), tmp_path / "anna" / "run.edf")
    frame(1).to_csv(tmp_path / "anna" / "export.csv", index=False)
    (tmp_path / "anna" / "log.txt").write_text("The cap slipped.\n", encoding="utf-8")
    assert len(trials(tmp_path)[1]) == len(CUES)
    shown = str(inspect_folder(tmp_path)).partition("Passed over")[2]
    assert "anna/export.csv" in shown
    assert "anna/log.txt" in shown
    X, _, _ = trials(tmp_path, CODES, pattern="{subject}/*.csv")
    np.testing.assert_allclose(X, cut_by_mne(noise(1)), atol=1e-5)


def test_a_subject_with_tables_alone_is_read_and_a_folder_of_logs_is_none(tmp_path):
    save(noise(), tmp_path / "anna" / "run.edf")
    for name, table in (("ben/run.csv", frame(1)), ("logs/scores.csv", frame(2).head(8))):
        (tmp_path / name).parent.mkdir()
        table.to_csv(tmp_path / name, index=False)
    with pytest.warns(UserWarning, match="Passed over logs/scores.csv"):
        dataset = LocalRecordings(tmp_path, ["left_hand=T1,1", "right_hand=T2,2"], 0, 2)
    assert dataset.subject_list == ["anna", "ben"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "run_events.tsv",
            "onset\tduration\ttrial_type\n" + "".join(f"{t}\t2\t{m}\n" for t, m in CUES),
        ),
        ("run-markers.csv", "sample;label\n" + "".join(f"{100 * t};{m}\n" for t, m in CUES)),
        ("events.csv", "time,event\n" + "".join(f"{t},{m}\n" for t, m in CUES)),
    ],
)
@pytest.mark.parametrize("suffix", ["edf", "csv"])
def test_a_table_of_events_beside_any_recording(tmp_path, name, text, suffix):
    if suffix == "csv":
        frame().drop(columns="marker").to_csv(tmp_path / "run.csv", index=False)
    else:
        save(noise(cues=[]), tmp_path / "run.edf")
    (tmp_path / name).write_text(text, encoding="utf-8")
    (raw,) = runs(tmp_path, EVENTS)
    assert (list(raw.annotations.onset), list(raw.annotations.description)) == (ONSETS, LABELS)


def onsets_read(folder, column, cells):
    save(noise(cues=[]), folder / "run.fif")
    rows = [f"{cell}\t{marker}" for cell, (_, marker) in zip(cells, CUES, strict=True)]
    (folder / "events.tsv").write_text("\n".join([f"{column}\tlabel", *rows]), encoding="utf-8")
    return list(runs(folder)[0].annotations.onset)


@pytest.mark.parametrize(
    "form", ["{:,}", "{:,.3f}", "{:.3f}", "{:,.1f}", "{:_}", "{:e}"], ids=lambda form: form[2:-1]
)
@pytest.mark.parametrize("marks", [".,'", ",. "], ids=["point", "comma"])
def test_sample_numbers_with_their_thousands_grouped(tmp_path, form, marks):
    cells = [form.format(100 * onset).translate(str.maketrans(".,_", marks)) for onset in ONSETS]
    assert onsets_read(tmp_path, "sample", cells) == ONSETS


@pytest.mark.parametrize("mark", ".,")
def test_three_digits_in_seconds_are_decimals_unless_that_upsets_the_order(tmp_path, mark):
    cells = ["2", f"5{mark}250", f"8{mark}500", "11", f"14{mark}750", "17"]
    assert onsets_read(tmp_path, "onset", cells) == [2, 5.25, 8.5, 11, 14.75, 17]
    cells = ["2", "5", "8", f"1{mark}100", f"1{mark}400", f"1{mark}700"]
    with pytest.raises(ValueError, match=f"Line 5 .* '1{mark}100'. Write seconds without"):
        onsets_read(tmp_path, "onset", cells)


@pytest.mark.parametrize(
    ("written", "rate"), [("1,000", 1000), ("1.024", 1024), ("250.000", 250), ("99,5", 99.5)]
)
def test_a_rate_in_the_header_with_either_mark(tmp_path, written, rate):
    table = frame().drop(columns="time").to_csv(index=False)
    (tmp_path / "run.csv").write_text(f"# Sample rate: {written} Hz\n{table}", encoding="utf-8")
    assert read(tmp_path / "run.csv").sfreq == rate


def test_a_table_is_the_same_in_small_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "_CELLS_IN_A_BLOCK", 500)
    table = frame().assign(marker="")
    table.loc[[200, 1100, 1150], "marker"] = "01", "01", "end"
    text = table.to_csv(index=False, lineterminator="\n")
    (tmp_path / "run.csv").write_text(text + "Total,1,2,3,4\nThe end\n", encoding="utf-8")
    recording = read(tmp_path / "run.csv")
    np.testing.assert_allclose(recording.data, noise().get_data(), atol=1e-15)
    assert [marker[:2] for marker in recording.markers] == [
        (200, "01"),
        (1100, "01"),
        (1150, "end"),
    ]
    for line in (1102, 1152):  # the first of a block, and another
        rows = text.splitlines()
        rows[line - 1] += ",1,2"
        (tmp_path / "run.csv").write_text("\n".join(rows), encoding="utf-8")
        with pytest.raises(ValueError, match=f"Line {line} does not have the table's 5 cells"):
            read(tmp_path / "run.csv")


def test_a_table_is_read_in_less_than_four_times_its_size(tmp_path):
    path = tmp_path / "a.csv"
    values = np.random.default_rng(0).integers(10_000, 99_999, (500, 32))
    row_texts = [",".join(map(str, row)) for row in values]
    path.write_text("\n".join(row_texts * 100), encoding="utf-8")
    tracemalloc.start()
    recording = RecordingFile(path, path.name, reading=Reading(sfreq=250)).read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert recording.data.shape == (32, 50_000)
    assert peak < 4 * path.stat().st_size
