"""Downloading and tidying the stroke trial, with a synthetic file and a loopback server."""

import gzip
import os
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pytest

from dina.datasets import cache, describe, load, stroke
from tests.helpers import ROOT, refused

NAME = "IST_corrected.csv"
LANCET = stroke.LANCET


def synthetic(**changes):
    """Write six made-up patients as the publisher does: cp1250, blanks for missing."""
    columns = {
        "HOSPNUM": [10, 2, 2, 10, 1, 1],
        "RDATE": "paź-91",
        "DSIDEX": 'ból, "głowy"',
        "COUNTRY": ["UK", "ITAL", "ITAL", "UK", "UK", "UK"],
        "RXASP": [*"YNYNYN"],
        "RXHEP": [*"HNLMNN"],
        "RATRIAL": ["", *"YNNNN"],
        "OCCODE": [1, 2, 0, 9, 4, 1],
        "DIED": [1, 1, 0, 0, 0, 1],
        "TD": [0, 400, 160, "", 190, 180],
        "ID14": [1, 0, 0, 0, 0, 0],
        **{f"DEAD{i}": [int(i == 1), 0, 0, 0, 0, int(i == 4)] for i in range(1, 9)},
        **{"AGE": 70, "SEX": "F", "RDELAY": 5, "RCONSC": "D", "RSBP": 150},
        **{"STYPE": "PACS", **{f"RDEF{i}": "C" for i in range(1, 9)}},
        **dict.fromkeys(["RSLEEP", "RASP3", "RHEP24", "RCT", "RVISINF"], "N"),
        **dict.fromkeys(["ISC14", "H14", "STRK14", "PE14", "TRAN14"], 0),
    }
    table = pd.DataFrame(columns | changes)
    return table.to_csv(index=False, lineterminator="\r\n").encode("cp1250")


GOOD = synthetic()


class Publisher(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests += 1
        self.send_response(server.status)
        self.send_header("Content-Length", str(len(server.body) + server.withheld))
        self.end_headers()
        self.wfile.write(server.body)

    def log_message(self, *_):
        pass


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("DINA_DATA", str(tmp_path))
    counts = [[0, 3], [1, 3]]
    monkeypatch.setattr(stroke, "LANCET", {"aspirin": counts, "heparin": counts})
    return tmp_path


@pytest.fixture
def server(folder, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Publisher) as server:
        server.status, server.body, server.withheld, server.requests = 200, GOOD, 0, 0
        monkeypatch.setattr(
            stroke, "URL", f"http://127.0.0.1:{server.server_port}/f?a=1"
        )
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("DINA_OFFLINE")
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        yield server
        server.shutdown()
        thread.join()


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


def test_the_tidying(server):
    data = load("ist")
    assert list(data) == list(describe("ist").index)
    expected = {
        "aspirin": [1, 0, 1, 0, 1, 0],
        "heparin": [1, 0, 1, 1, 0, 0],
        "pilot": [1, 0, 0, 0, 0, 0],
        "RXHEP": pd.Categorical([*"MNLMNN"], [*"NLM"]),
        "HOSPNUM": pd.Categorical([10, 2, 2, 10, 1, 1], [1, 2, 10]),
        "RATRIAL": pd.Categorical([None, *"YNNNN"]),
        "OCCODE": [1, 2, np.nan, np.nan, 4, 1],
        "dead_or_dependent": [1, 1, np.nan, np.nan, 0, 1],
        "time180": [0, 180, 160, np.nan, 180, 180],
        "dead180": [1, 0, 0, np.nan, 0, 1],
    }
    pd.testing.assert_frame_equal(data[list(expected)], pd.DataFrame(expected))
    causes = ["first stroke", "none", "none", np.nan, "none", "pneumonia"]
    assert data["cause180"].tolist() == causes


@pytest.mark.parametrize("name", stroke.FILES)
@pytest.mark.parametrize(
    "write",
    [
        lambda tidy: GOOD,
        lambda tidy: gzip.compress(GOOD),
        lambda tidy: gzip.compress(tidy.to_csv(index=False).encode()),
        lambda tidy: tidy.to_csv(index=False, sep=";", na_rep="NA").encode("utf-8-sig"),
        lambda tidy: tidy.to_csv(index=False, sep="\t", na_rep=" ").encode("utf-16"),
        lambda tidy: GOOD.replace(b"RXASP,RXHEP", b"rxasp, Rxhep "),
    ],
    ids=["plain", "gzip", "tidy", "semicolons", "tabs", "letter case"],
)
def test_a_copy_that_is_there_is_used(server, folder, name, write):
    expected = load("ist")
    (folder / NAME).unlink()
    (folder / name).write_bytes(write(expected))
    pd.testing.assert_frame_equal(load("ist"), expected)
    assert server.requests == 1


BAD = {
    "a page": (b"<!DOCTYPE html>\n<html>Sign in</html>", "no column"),
    "nothing": (b"", "not a whole CSV"),
    "a row short": (GOOD[: GOOD.rindex(b"\n", 0, -1)], "the Lancet's are 0/3 and 1/3"),
    "a cell short": (GOOD[:-4], "row 6, TRAN14 cannot be blank"),
    "half an archive": (gzip.compress(GOOD)[:-20], "not a whole CSV"),
    "other deaths": (synthetic(ID14=0), "aspirin, are 0/3 and 0/3"),
    "other arms": (synthetic(RXHEP="N"), "heparin, are 1/6"),
    "a new code": (synthetic(SEX="X"), "SEX cannot be 'X'"),
    "a column twice": (synthetic(age=1), "'AGE' twice"),
    "a word": (synthetic(TD="late"), "TD cannot be 'late'"),
    "no cause": (synthetic(DEAD4=0), "row 6 does not have exactly one cause"),
}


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


@pytest.mark.parametrize("case", BAD)
def test_a_bad_copy_is_named_and_left_alone(server, folder, case):
    body, cause = BAD[case]
    (folder / NAME).write_bytes(body)
    with refused(cause, str(folder / NAME), "Delete it"):
        load("ist")
    assert ((folder / NAME).read_bytes(), server.requests) == (body, 0)


def test_the_synthetic_file_does_not_pass_for_the_real_one(server, monkeypatch):
    monkeypatch.setattr(stroke, "LANCET", LANCET)
    with refused("909/9,715 and 872/9,720"):
        load("ist")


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


def test_tests_and_their_scripts_cannot_reach_the_publisher(publishers_address):
    assert "://" not in stroke.URL
    assert os.environ["DINA_OFFLINE"] == "1"
    assert f"({publishers_address})" in (ROOT / "data" / "README.md").read_text("utf-8")
