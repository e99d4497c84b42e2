"""A data folder, and a loopback server in place of the publisher."""

import threading
from http.server import HTTPServer

import pytest

from dina.datasets import stroke
from tests.datasets.helpers import GOOD, Publisher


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
