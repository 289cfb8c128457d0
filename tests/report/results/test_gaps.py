import pytest

from moabb_mmi.report.results.gaps import gaps_in
from moabb_mmi.report.results.records import run_records


def test_the_page_of_an_incomplete_run_says_what_is_missing(run, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TEST_DAMAGED_SUBJECT", "2")
        with pytest.warns(UserWarning, match="damaged"):
            run(report=True, folds=2)
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "The run is incomplete" in page
    assert "SimulatedImagery, subject 2: RuntimeError: the file is damaged" in page
    run(folds=2)
    assert gaps_in(run_records(tmp_path / "out")) == []
