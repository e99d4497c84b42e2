import io
import os

import docx
import pytest

import dina
from tests.helpers import refused, study

WRITERS = {
    "a.json": lambda fit: fit.save,
    "a.docx": lambda fit: fit.summary().to_docx,
    "a.html": lambda fit: fit.report,
}


@pytest.fixture(scope="module")
def fit():
    return dina.dina("y ~ w", study(100))


@pytest.mark.parametrize("name", WRITERS)
def test_a_full_disk_leaves_the_old_file_and_nothing_else(
    fit, name, tmp_path, monkeypatch
):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / name).write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with refused(name, "No space"):
        WRITERS[name](fit)(path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("kind", [io.BytesIO, io.StringIO])
def test_a_model_is_saved_to_a_buffer_and_loaded_from_it(fit, kind):
    fit.save(buffer := kind())
    buffer.seek(0)
    loaded = dina.load(buffer)
    assert loaded.params.equals(fit.params)
    assert "conf_int" in str(fit)
    assert "conf_int" not in str(loaded)


def test_bytes_get_word_and_text_gets_html(fit):
    for write in (fit.report, fit.summary().to_docx):
        write(buffer := io.BytesIO())
        assert docx.Document(buffer).tables
    fit.report(page := io.StringIO())
    assert "<table" in page.getvalue()
    with refused("BytesIO"):
        fit.summary().to_docx(io.StringIO())
