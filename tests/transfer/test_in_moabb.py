"""The group of pipelines in MOABB's own cross-subject evaluation. The data are simulated."""

import pickle
from pathlib import Path

import pytest
from moabb.datasets.fake import FakeDataset
from moabb.evaluations import CrossSubjectEvaluation
from moabb.evaluations.protocols import CrossSubjectMode
from moabb.paradigms import LeftRightImagery
from moabb.pipelines.utils import parse_pipelines_from_directory

from moabb_mmi import make_decoder, pipelines_dir
from moabb_mmi.transfer import TransferMMI


@pytest.mark.parametrize("mode", CrossSubjectMode, ids=lambda mode: mode.value)
def test_every_mode_delivers_the_target_and_saves_models(mode, tmp_path, monkeypatch):
    configs = parse_pipelines_from_directory(str(Path(pipelines_dir()) / "transfer"))
    pipelines = {config["name"]: config["pipeline"] for config in configs}
    pipelines["RPA+TS+LR"][0].set_params(max_iter=1)
    pipelines["plain"] = make_decoder("TS+MMI-Transfer", sfreq=250)
    dataset = FakeDataset(
        ["left_hand", "right_hand"],
        n_sessions=1,
        n_runs=1,
        n_subjects=2,
        n_events=16,
        duration=56,
        sfreq=250,
        seed=0,
    )
    seen, fit = set(), TransferMMI.fit_recordings

    def spy(self, recordings, codes, classes, references, target, recentred):
        seen.add((0, 0) if target is None else (len(target.tangents), len(target.codes)))
        return fit(self, recordings, codes, classes, references, target, recentred)

    monkeypatch.setattr(TransferMMI, "fit_recordings", spy)
    paradigm = LeftRightImagery(resample=250)
    evaluation = CrossSubjectEvaluation(
        paradigm=paradigm,
        datasets=[dataset],
        cs_mode=mode,
        hdf5_path=str(tmp_path),
        save_model=True,
    )
    results = evaluation.process(pipelines)
    scores = results.pivot(index="subject", columns="pipeline", values="score")
    assert scores.shape == (2, 6)
    assert scores.notna().all(axis=None)
    assert scores["plain"].equals(scores["TS+MMI-Transfer"])
    n_target = int(16 * mode.calibration_size)
    assert max(seen) == (n_target, n_target * mode.calibration_labeled)

    X = paradigm.get_data(dataset, [1])[0]
    files = list(tmp_path.rglob("fitted_model_0.pkl"))
    assert len(files) == 6
    for file in files:
        assert pickle.loads(file.read_bytes()).predict_proba(X).shape == (16, 2)
