import html
import io
import os
import signal
import stat
from pathlib import Path

import docx
import pytest

import dina
from dina.report.files import write
from tests.helpers import refused, study

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")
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
    assert str(loaded) == str(fit)
    assert "conf_int" not in str(loaded)


def test_bytes_get_word_and_text_gets_html(fit):
    for export in (fit.report, fit.summary().to_docx):
        export(buffer := io.BytesIO())
        assert docx.Document(buffer).tables
    fit.report(page := io.StringIO())
    assert "<table" in page.getvalue()
    with refused("BytesIO"):
        fit.summary().to_docx(io.StringIO())


@pytest.mark.parametrize("name", WRITERS)
def test_a_path_with_a_write_method_is_still_a_path(fit, name, tmpdir):
    WRITERS[name](fit)(tmpdir / name)
    start = {"a.json": b"{", "a.docx": b"PK", "a.html": b"<"}[name]
    assert (tmpdir / name).read_binary().startswith(start)


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "utf-8"])
def test_a_page_reads_the_same_whatever_the_buffers_encoding(encoding, tmp_path):
    fit = dina.dina("y ~ w", study(100), labels={"y": "Größe ≥ 5"})
    with open(path := tmp_path / "a.html", "w", encoding=encoding) as file:
        fit.report(file)
    assert "Größe ≥ 5" in html.unescape(path.read_text("utf-8"))


def test_an_open_files_name_chooses_the_format(fit, tmp_path):
    with open(path := tmp_path / "a.html", "wb") as file:
        fit.report(file)
    assert b"<table" in path.read_bytes()


def test_what_cannot_be_written_is_refused(tmp_path):
    (closed := io.BytesIO()).close()
    with refused("closed", "open for writing"):
        write(closed, b"new")
    for path in (tmp_path, tmp_path / ("a" * 300), tmp_path / ("a" * 300) / "b"):
        with refused("Cannot write"):
            write(path, b"new")
    assert not list(tmp_path.iterdir())


def test_a_read_only_file_is_kept(tmp_path, monkeypatch):
    (path := tmp_path / "a").write_text("old")
    # The superuser may write anything, so a mode would not do.
    monkeypatch.setattr(os, "access", lambda *_: False)
    with refused("read-only", "make it writable"):
        write(path, b"new")
    assert path.read_text() == "old"


@posix
def test_a_link_the_mode_and_the_owner_stay(tmp_path):
    (path := tmp_path / "a").write_text("old")
    path.chmod(0o640)
    if os.getuid() == 0:
        os.chown(path, 1234, 1234)
    before = path.stat()
    (link := tmp_path / "link").symlink_to(path)
    write(link, b"new")
    after = path.stat()
    assert link.is_symlink()
    assert path.read_text() == "new"
    for field in ("st_mode", "st_uid", "st_gid"):
        assert getattr(after, field) == getattr(before, field)


@posix
def test_a_pipe_is_written_to_and_stays_a_pipe(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write(path, b"new")
        assert reader.read() == b"new"
    assert stat.S_ISFIFO(path.stat().st_mode)


@posix
def test_a_file_that_cannot_be_renamed_over_is_written_in_place(tmp_path, monkeypatch):
    import resource

    def denied(*_, **__):
        raise PermissionError(13, "Permission denied")

    (path := tmp_path / "a").write_text("old")
    monkeypatch.setattr(Path, "replace", denied)
    for content in (b"longer", b"new"):
        write(path, content)
        assert path.read_bytes() == content
    assert list(tmp_path.iterdir()) == [path]

    monkeypatch.setattr(os, "open", denied)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with refused("too large"):
            write(path, bytes(2000))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert path.read_bytes() == b"new"


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_old_files_summary_does_not_advise_the_bootstrap(version):
    path = Path(__file__).parents[1] / "results/fixtures" / f"version_{version}.json"
    assert "conf_int" not in str(dina.load(path).summary())
