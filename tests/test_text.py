import os

import pytest

from moabb_mmi._io.text import read_text
from moabb_mmi._io.writing import write_atomically

TEXT = "name: Café\nband: 8–32\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_unicode_is_read_however_it_was_saved(tmp_path, encoding, mark, ending):
    (tmp_path / "f").write_bytes((mark + TEXT.replace("\n", ending)).encode(encoding))
    assert read_text(tmp_path / "f") == TEXT


@pytest.mark.parametrize(
    "data", [TEXT.encode("cp1252"), TEXT.encode().replace("é".encode(), b"\xe9")]
)
def test_a_code_page_is_guessed_aloud(tmp_path, data):
    (tmp_path / "f").write_bytes(data)
    with pytest.warns(UserWarning, match="Windows-1252: line 1 has .*Café"):
        assert read_text(tmp_path / "f") == TEXT


@pytest.mark.parametrize(
    ("data", "cause"), [(b"PK\x03\x04abc", "workbook"), (b"abcdefgh\0\xff\1", "not text")]
)
def test_binary_files_are_refused(tmp_path, data, cause):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(ValueError, match=cause):
        read_text(tmp_path / "f")


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "new" / "kept.txt"
    write_atomically(path, TEXT)
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match=r"No space.*kept\.txt"):
        write_atomically(path, "other")
    assert path.read_bytes() == TEXT.encode()
    assert list(path.parent.iterdir()) == [path]
