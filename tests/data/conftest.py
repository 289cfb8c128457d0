"""MOABB's real loaders run here on made-up files alone."""

import socket

import pytest


@pytest.fixture
def no_network(monkeypatch, tmp_path):
    """Refuses every connection, and returns an empty data folder."""

    def refuse(*_, **__):
        raise ConnectionError("the tests are offline")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr(socket.socket, "connect", refuse)
    folder = tmp_path / "mne_data"
    folder.mkdir()
    monkeypatch.setenv("MNE_DATA", str(folder))
    return folder
