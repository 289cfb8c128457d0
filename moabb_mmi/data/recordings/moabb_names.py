"""Names for a folder and its sessions in the few letters that MOABB allows."""

import hashlib
import os
import re
import unicodedata

from moabb_mmi.data.recordings.layout import Layout
from moabb_mmi.names import natural_key

_MOABB_KEY = re.compile(r"([0-9]+)([a-zA-Z][a-zA-Z0-9]*)?")


def dataset_code(name: str) -> str:
    """Name the data set. None of MOABB's own starts with Local-."""
    decomposed = unicodedata.normalize("NFKD", name)
    letters = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    words = re.findall(r"[A-Za-z0-9]+", letters)
    if not words or not letters.isascii():
        words.append(hashlib.sha256(os.fsencode(letters)).hexdigest()[:6])
    return "-".join(["Local", *words])


def checked_name(name: str) -> str:
    """Return the name that the user gave the data set, with its spaces as a CSV file keeps them."""
    tidy = " ".join(str(name).split())
    if not tidy or not tidy.isprintable():
        raise ValueError(f"The name {name!r} cannot be printed. Give --name some plain text.")
    return tidy


def session_keys(layout: Layout) -> dict[str, str]:
    """Give each label a key that MOABB accepts, the same for all subjects: itself if possible."""
    distinct = {label for sessions in layout.subjects.values() for label in sessions}
    labels = sorted(distinct, key=natural_key)
    numbers = {int(match[1]) for match in map(_MOABB_KEY.fullmatch, labels) if match}
    if len(numbers) == len(labels):
        return {label: label for label in labels}
    keys, width = {}, len(str(len(labels) - 1))
    for index, label in enumerate(labels):
        letters = re.sub(r"[^A-Za-z0-9]", "", label)
        if letters[:1].isdigit():  # they would run into the index
            letters = f"s{letters}"
        keys[label] = f"{index:0{width}}{letters}"
    return keys
