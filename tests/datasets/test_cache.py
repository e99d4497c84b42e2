"""Downloading, with a synthetic file and a loopback server."""

import pandas as pd
import pytest

import dina
from dina.datasets import cache, load, stroke
from tests.datasets.helpers import BAD, GOOD, NAME
from tests.helpers import refused


def test_it_downloads_once_into_a_new_folder(server, folder, monkeypatch):
    monkeypatch.setenv("DINA_DATA", str(folder / "a" / "b"))
    pd.testing.assert_frame_equal(load("ist"), load(" IST "))
    assert server.requests == 1
    assert [(p.name, p.read_bytes()) for p in folder.glob("a/b/*")] == [(NAME, GOOD)]


def test_the_default_folder_is_the_users_cache(server, folder, monkeypatch):
    monkeypatch.setenv("DINA_DATA", "")
    monkeypatch.setattr("pooch.os_cache", lambda project: folder / project)
    load("ist")
    assert (folder / "dina" / NAME).exists()


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"status": 404}, "404"),
        ({"withheld": 100}, "IncompleteRead"),
        *(({"body": body}, cause) for body, cause in BAD.values()),
    ],
    ids=["not found", "cut off", *BAD],
)
def test_a_bad_download_is_not_kept(server, folder, fault, cause):
    vars(server).update(fault)
    with refused(cause, stroke.URL, str(folder), "DINA_DATA"):
        load("ist")
    assert list(folder.iterdir()) == []
    server.status, server.body, server.withheld = 200, GOOD, 0
    assert len(load("ist")) == 6


def test_without_an_answer_the_error_gives_the_address_and_folder(
    server, folder, monkeypatch
):
    server.shutdown()
    monkeypatch.setattr(cache, "_TIMEOUT", 0.05)
    with refused("timed out", stroke.URL, str(folder)):
        load("ist")
    assert list(folder.iterdir()) == []


def test_a_folder_that_cannot_be_made(server, folder, monkeypatch):
    (folder / "file").touch()
    monkeypatch.setenv("DINA_DATA", str(folder / "file"))
    with refused(str(folder / "file"), "set DINA_DATA to a folder"):
        load("ist")


def test_dina_offline_forbids_the_download(server, folder, monkeypatch):
    monkeypatch.setenv("DINA_OFFLINE", "1")
    with refused("DINA_OFFLINE", stroke.URL, str(folder)):
        load("ist")
    assert server.requests == 0


def test_any_failure_of_a_download_is_our_error(tmp_path, monkeypatch):
    def broken(*_):
        raise ValueError("invalid chunk length")

    monkeypatch.delenv("DINA_OFFLINE")
    monkeypatch.setattr("pooch.HTTPDownloader.__call__", broken)
    with pytest.raises(dina.DinaError, match="invalid chunk length"):
        cache.download("no-address-in-tests", tmp_path / "a.csv", str)
