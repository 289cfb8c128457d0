"""Made-up results, for tests of the report layer."""

from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

PROTOCOL = {
    "evaluation": "within",
    "paradigm": "MotorImagery",
    "metric": "accuracy",
    "events": "feet left_hand right_hand tongue",
    "fmin": 8.0,
    "fmax": 32.0,
    "tmin": 0.0,
    "tmax": np.nan,
    "resample": np.nan,
    "cv": "5-fold",
    "seed": 42,
    "simulated": False,
}


@pytest.fixture(scope="session")
def make_results():
    """Results in which each pipeline is about 3 points worse than the one before."""

    def make(pipelines="ABC", subjects=9, sessions=2, *, draw=0, plain=False, **columns):
        rng = np.random.default_rng(draw)
        skill = rng.normal(0.7, 0.07, subjects)
        rows = [
            {
                "score": min(1, skill[subject] - 0.03 * k + rng.normal(0, 0.03)),
                "time": 0.5 / (k + 1),
                "subject": subject + 1,
                "session": str(session),
                "dataset": "BNCI2014-001",
                "pipeline": pipeline,
            }
            for k, pipeline in enumerate(pipelines)
            for subject in range(subjects)
            for session in range(sessions)
        ]
        return pd.DataFrame(rows).assign(**(columns if plain else PROTOCOL | columns))

    return make


@pytest.fixture
def drawn(monkeypatch):
    """Collects the figures of a report, without the seconds that rendering takes."""
    figures = {}

    def keep(figure, picture):
        figures[picture.stem] = figure
        picture.touch()
        return b""

    monkeypatch.setattr("moabb_mmi.report.page.writer.save_figure", keep)
    monkeypatch.setattr("moabb_mmi.report.page.forks.threading", Mock(active_count=lambda: 2))
    return figures


@pytest.fixture(scope="session")
def awkward_names():
    return [
        "=1+1",
        "_hidden",
        r"$\bad{ $ & 50% #1 ~^",
        "<script>alert(1)</script>",
        "../../up",
        '[é] α--β, "quoted"',  # noqa: RUF001
    ]
