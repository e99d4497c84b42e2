"""Reading and editing saved models."""

import json
from pathlib import Path

from dina.results import storage

FIXTURES = Path(__file__).parent / "fixtures"
AGE = {"column": "age"}


def write(path, content):
    """Write an edited file with a new checksum, as anyone can."""
    path.write_text(json.dumps(content | {"sha256": storage._digest(content["model"])}))


def fixture(version):
    return json.loads((FIXTURES / f"version_{version}.json").read_text())
