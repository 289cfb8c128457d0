import random
from pathlib import PurePosixPath, PureWindowsPath

import pytest

from moabb_mmi.names import match_name, safe_filename

KNOWN = ["TS+LR", "MMI-LinT", "MMI-NonLinT", "BNCI2014_001"]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("ts_lr", "TS+LR"),
        ("TS + LR", "TS+LR"),
        ("mmilint", "MMI-LinT"),
        ("MMI–LinT", "MMI-LinT"),
        ("bnci2014-001", "BNCI2014_001"),
    ],
)
def test_case_and_separators_do_not_matter(typed, meant):
    assert match_name(typed, KNOWN, "pipeline") == meant


def test_a_typo_gets_a_suggestion_and_a_stranger_the_choices():
    with pytest.raises(ValueError, match="Did you mean 'MMI-LinT'"):
        match_name("MMI-LinR", KNOWN, "pipeline")
    with pytest.raises(ValueError, match=r"Choose from: TS\+LR, MMI-LinT"):
        match_name("zebra", KNOWN, "pipeline")


def test_names_that_differ_only_in_separators_must_be_typed_exactly():
    assert match_name("a_b", ["a-b", "a_b"], "pipeline") == "a_b"
    with pytest.raises(ValueError, match="could be 'a-b' or 'a_b'"):
        match_name("AB", ["a-b", "a_b"], "pipeline")


@pytest.mark.parametrize("name", KNOWN)
def test_ordinary_names_are_their_own_file_names(name):
    assert safe_filename(name) == name


def test_file_names_stay_distinct_and_inside_their_folder():
    rng = random.Random(0)
    names = {"".join(rng.choices("ab./\\:_ ~\0é", k=rng.randrange(6))) for _ in range(2000)}
    names |= {"..", "C:\\x", "/etc/x", "x" * 500, "x" * 501, safe_filename("a/b")}
    stems = {safe_filename(name) for name in names}
    assert len(stems) == len(names)
    for stem in stems:
        assert PurePosixPath(stem).parts == PureWindowsPath(stem).parts == (stem,)
        assert stem[0] not in ".-"
        assert len(stem.encode()) < 100


@pytest.mark.parametrize("device", ["CON", "nul.txt", "com1"])
def test_windows_devices_are_not_file_names(device):
    assert safe_filename(device).startswith("_")
