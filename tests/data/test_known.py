"""The table of facts against MOABB's classes. test_quirks.py runs the loaders."""

import inspect
import re

import mne
import pytest
from moabb.datasets import FakeDataset
from moabb.datasets.utils import dataset_dict

from moabb_mmi.data.known import TABLE, facts_of, name_in_table
from moabb_mmi.data.recordings.signals import kind_of_name
from moabb_mmi.data.turns import is_unpacked


def having(field):
    return [name for name, facts in TABLE.items() if getattr(facts, field)]


def source(name):
    classes = [kind for kind in dataset_dict[name].__mro__ if "moabb" in kind.__module__]
    modules = {
        inspect.getmodule(kind) for kind in classes if "datasets.base" not in kind.__module__
    }
    return "\n".join(map(inspect.getsource, modules))


def test_the_table_has_exactly_moabbs_imagery_data_sets():
    imagery = {
        name: dataset_class()
        for name, dataset_class in dataset_dict.items()
        if dataset_class.__module__.startswith("moabb.datasets")
        and not issubclass(dataset_class, FakeDataset)
        and dataset_class().paradigm == "imagery"
    }
    assert set(TABLE) == set(imagery)
    for name, dataset in imagery.items():
        assert name_in_table(dataset.code) == name
        assert facts_of(dataset) is TABLE[name]


def test_channels_and_rates_are_those_of_moabbs_descriptions():
    # These loaders drop channels that the description counts.
    loaded = {"GuttmannFlury2025_ME": 62, "GuttmannFlury2025_MI": 62, "Stieger2021": 60}
    for name, facts in TABLE.items():
        described = dataset_dict[name].METADATA.acquisition
        channels = loaded.get(name, described.channel_types["eeg"])
        assert (name, facts.size.channels, facts.size.sfreq) == (
            name,
            channels,
            described.sampling_rate,
        )


def test_the_rows_agree_with_what_the_classes_declare():
    for name, facts in TABLE.items():
        dataset = dataset_dict[name]()
        assert dataset.n_sessions not in facts.session_counts.values(), name
        if facts.session_names:
            assert len(facts.session_names) == max(
                [dataset.n_sessions, *facts.session_counts.values()]
            ), name
        if facts.epoch:
            assert facts.epoch[0] <= dataset.interval[0] < dataset.interval[1] <= facts.epoch[1]
        if facts.cue is not None:
            assert facts.cue != max(dataset.interval[0], 0), name
        if facts.tree:
            assert sorted(facts.tree) == sorted(dataset.event_id)
        if facts.correction:
            assert dataset.event_id == facts.correction.wrong_events
            assert tuple(dataset.interval) == facts.correction.wrong_interval
        if facts.defaults:
            assert {key: getattr(dataset, key) for key in facts.defaults} != facts.defaults
        if facts.loads_chosen_sessions:
            assert re.search(r"in (set\()?self\.sessions", source(name)), name
        if facts.offline_error:
            assert facts.offline_error in source(name)


def test_undeclared_sessions_are_in_the_loaders():
    from moabb.datasets import gao2026, kaya2018

    counts = {subject: len(files) for subject, files in kaya2018._SUBJECT_FILES.items()}
    assert TABLE["Kaya2018"].session_counts == {s: n for s, n in counts.items() if n != 1}
    assert set(TABLE["Gao2026"].session_counts) == gao2026._SINGLE_SESSION_SUBJECTS
    assert f"subject in {list(TABLE['BNCI2015_001'].session_counts)}" in source("BNCI2015_001")
    assert "if subject <= 12:" in source("Zhou2020")


# These loaders also need a list of files from their host.
_DOWNLOADS = {"Dreyer2023", "Dreyer2023A", "Dreyer2023B", "Dreyer2023C", "HefmiIch2025"}


@pytest.mark.parametrize("name", sorted(set(having("archive")) - _DOWNLOADS))
def test_where_an_archive_counts_as_unpacked_the_loader_unpacks_nothing(
    name, no_network, monkeypatch
):
    dataset, archive = dataset_dict[name](), TABLE[name].archive
    folder = no_network / "elsewhere"
    monkeypatch.setenv(f"MNE_DATASETS_{archive.sign}_PATH", str(folder))
    assert not is_unpacked(archive, [1])
    pattern = archive.pattern.format(subject=1).replace("with*", "with occular artifact")
    path = folder / pattern.replace("**", "files").replace("*", "1")
    path.parent.mkdir(parents=True)
    path.touch() if path.suffix else path.mkdir()
    if name in ("Kumar2024", "Liu2024"):  # they keep the archive, and look beside it
        monkeypatch.setattr("moabb.datasets.download.data_dl", lambda *_, **__: f"{path}.zip")
    assert is_unpacked(archive, [1])
    assert dataset.data_path(1) is not None  # a download or an unpacking would raise


@pytest.mark.parametrize("name", ["Dreyer2023", "HefmiIch2025"])
def test_the_other_archives_name_the_loaders_folder(name):
    assert f'"{TABLE[name].archive.pattern.split("/")[0]}"' in source(name)


def test_no_electrode_of_a_standard_montage_is_taken_for_another_sensor():
    names = set()
    for montage in ("standard_1005", "biosemi256", "GSN-HydroCel-257", "easycap-M43"):
        names.update(mne.channels.make_standard_montage(montage).ch_names)
    names.update(["LF", "LB", "LOU", "LOD", "RF", "RB", "ROU", "ROD", "CB1", "EEG41", "eeg-3"])
    assert [name for name in names if kind_of_name(name) != "eeg"] == []
