"""Writes simulated recordings, also in the formats that MNE cannot write."""

import struct
import warnings
from xml.sax.saxutils import escape

import mne
import mne_bids
import numpy as np
import pytest
from moabb.paradigms import LeftRightImagery

from moabb_mmi.data.recordings import LocalRecordings

RATE = 100
NAMES = ["C3", "Cz", "C4"]
EVENTS = ["left_hand=T1", "right_hand=T2"]
CUES = [(2, "T1"), (5, "T2"), (8, "T2"), (11, "T1"), (14, "T2"), (17, "T1")]
ONSETS = [onset for onset, _ in CUES]
LABELS = [{"T1": "left_hand", "T2": "right_hand"}[marker] for _, marker in CUES]


def noise(seed=0, names=NAMES, cues=CUES, rate=RATE, seconds=21):
    data = 1e-5 * np.random.default_rng(seed).normal(size=(len(names), seconds * rate))
    raw = mne.io.RawArray(data, mne.create_info(list(names), rate, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations([c[0] for c in cues], 0, [c[1] for c in cues]))


def with_channel(raw, name, signal, kind="eeg"):
    info = mne.create_info([name], raw.info["sfreq"], kind)
    return raw.add_channels([mne.io.RawArray([signal], info, verbose="error")], True)


def pulses(codes=(1, 2), width=5, cues=CUES, length=21 * RATE):
    signal = np.zeros(length)
    for onset, marker in cues:
        signal[onset * RATE : onset * RATE + width] = codes[marker == "T2"]
    return signal


def save(raw, path, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".bdf" and mne.__version__.startswith("1.10."):
        pytest.skip("MNE 1.10 reads BDF, but cannot write it")
    if ".fif" in path.name:
        raw.save(path, overwrite=True, verbose="error", **options)
    else:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            mne.export.export_raw(path, raw, overwrite=True, verbose="error", **options)
    return path


def save_bids(raw, root, subject="01", session=None, run=None, task="imagery", format="EDF"):
    path = mne_bids.BIDSPath(subject, session, task, run=run, root=root, datatype="eeg")
    codes = {name: n for n, name in enumerate(sorted(set(raw.annotations.description)), 1)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return mne_bids.write_raw_bids(
            raw, path, event_id=codes, allow_preload=True, format=format, verbose="error"
        )


def trials(folder, events=EVENTS, tmin=0, tmax=2, **options):
    """Return MOABB's filtered trials in µV, their labels and their metadata."""
    return LeftRightImagery().get_data(LocalRecordings(folder, events, tmin, tmax, **options))


def runs(folder, events=EVENTS, tmin=0, tmax=2, subject=None, **options):
    dataset = LocalRecordings(folder, events, tmin, tmax, **{"align": False, **options})
    sessions = dataset._get_single_subject_data(subject or dataset.subject_list[0])
    return [raw for session in sessions.values() for raw in session.values()]


def cut_by_mne(raw, tmin=0, tmax=2, onsets=ONSETS):
    """The oracle for `trials`."""
    filtered = raw.copy().filter(8, 32, method="iir", verbose="error").get_data("eeg")
    rate = raw.info["sfreq"]
    first, last = round(tmin * rate), round(tmax * rate)
    starts = [round(onset * rate) for onset in onsets]
    return 1e6 * np.stack([filtered[:, start + first : start + last + 1] for start in starts])


def write_gdf(path, raw, codes, version):
    """Write records of one second, as 32-bit integers of 0.001 µV."""
    count, rate = len(raw.ch_names), int(raw.info["sfreq"])
    n_records = raw.n_times // rate
    fixed = bytearray(f"GDF {version:.2f}".encode().ljust(256, b"\0"))
    struct.pack_into("<qIII", fixed, 236, n_records, 1, 1, count)

    def column(kind, *values):
        return struct.pack("<" + kind, *values) * count

    header = b"".join(name.encode().ljust(16) for name in raw.ch_names) + bytes(80 * count)
    if version < 2:
        fixed[8:184] = b"X X".ljust(160) + b"2020010112000000"
        struct.pack_into("<q", fixed, 184, 256 * (count + 1))
        header += column("8s", b"uV".ljust(8)) + column("d", -1e6) + column("d", 1e6)
        header += column("q", -(10**9)) + column("q", 10**9)
    else:
        struct.pack_into("<H", fixed, 184, count + 1)
        header += bytes(6 * count) + column("H", 4275) + column("d", -1e6) + column("d", 1e6)
        header += column("d", -1e9) + column("d", 1e9)
    header += bytes(80 * count) + column("i", rate) + column("i", 5) + bytes(32 * count)

    samples = np.round(raw.get_data() * 1e9).astype("<i4").reshape(count, n_records, rate)
    size = len(raw.annotations)
    if version < 2:
        table = b"\1" + rate.to_bytes(3, "little") + struct.pack("<I", size)
    else:
        table = b"\1" + size.to_bytes(3, "little") + struct.pack("<f", rate)
    table += (np.round(raw.annotations.onset * rate) + 1).astype("<u4").tobytes()
    table += np.array([codes[text] for text in raw.annotations.description], "<u2").tobytes()
    path.write_bytes(fixed + header + samples.transpose(1, 0, 2).tobytes() + table)
    return path


def stream(name, kind, stamps, values, rate=0, channels=None, clock_offset=0.0):
    """An XDF stream. `channels` is a dict of XML fields for each channel."""
    return name, kind, np.asarray(stamps, float), np.asarray(values), rate, channels, clock_offset


def write_xdf(path, *streams):
    content = b"XDF:" + _chunk(1, b"<info><version>1.0</version></info>")
    for number, (name, kind, stamps, values, rate, channels, offset) in enumerate(streams, 1):
        values, key = values.reshape(len(stamps), -1), struct.pack("<I", number)
        is_text = values.dtype.kind == "U"
        fields = {"name": name, "type": kind, "channel_count": values.shape[1]}
        fields |= {"nominal_srate": rate, "channel_format": "string" if is_text else "float32"}
        described = "".join(f"<channel>{_xml(channel)}</channel>" for channel in channels or [])
        desc = f"<desc><channels>{described}</channels></desc>" if channels else "<desc/>"
        content += _chunk(2, key + f"<info>{_xml(fields)}{desc}</info>".encode())
        samples = [
            b"\x08"
            + struct.pack("<d", stamp - offset)
            + (b"".join(map(_text, row)) if is_text else row.astype("<f4").tobytes())
            for stamp, row in zip(stamps, values, strict=True)
        ]
        for start in range(0, len(samples), 500):
            part = samples[start : start + 500]
            content += _chunk(3, key + _length(len(part)) + b"".join(part))
        for time in np.linspace(stamps[0] - 1, stamps[-1] + 1, 5):
            content += _chunk(4, key + struct.pack("<dd", time - offset, offset))
        content += _chunk(6, key + f"<info>{_xml({'sample_count': len(stamps)})}</info>".encode())
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def export_xdf(path, raw):
    labels = [{"label": name, "unit": "microvolts"} for name in raw.ch_names]
    cues = raw.annotations
    return write_xdf(
        path,
        stream("amp", "EEG", 50 + raw.times, 1e6 * raw.get_data().T, raw.info["sfreq"], labels),
        stream("cues", "Markers", 50 + cues.onset, list(cues.description), clock_offset=7),
    )


def _xml(fields):
    return "".join(f"<{tag}>{escape(str(value))}</{tag}>" for tag, value in fields.items())


def _length(number):
    return b"\4" + struct.pack("<I", number)


def _text(text):
    return _length(len(text.encode())) + text.encode()


def _chunk(tag, content):
    return _length(len(content) + 2) + struct.pack("<H", tag) + content
