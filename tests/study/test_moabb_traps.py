"""Runs the reproducers in the manual. A failure means that MOABB has changed: update the page."""

import re
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[2] / "docs" / "moabb-traps.md").read_text(encoding="utf-8")
CODE = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
INTRODUCTION, *SECTIONS = PAGE.split("\n### ")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("section", SECTIONS, ids=lambda text: text.partition("\n")[0])
def test_the_trap_is_still_there(section, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (set_up,), (reproducer,) = CODE.findall(INTRODUCTION), CODE.findall(section)
    exec(compile(set_up + reproducer, "moabb-traps.md", "exec"), {"__name__": "traps"})
