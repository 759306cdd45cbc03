import json
import sys

import pytest

from vepbci.cli import main


@pytest.fixture
def vepbci(tmp_path, monkeypatch, capsys):
    def run(*arguments):
        common = "--participant", "P1", "--data-dir", str(tmp_path), "--json"
        monkeypatch.setattr(sys, "argv", ["vepbci", *map(str, arguments), *common])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, json.loads(capsys.readouterr().out)

    return run


def test_texts_add_up_until_they_are_replaced(vepbci, tmp_path):
    (tmp_path / "a.txt").write_text("One 'two' three.")
    (tmp_path / "b.txt").write_bytes("Two cafés".encode("cp1252"))
    assert vepbci("words")[1]["words"] == 0
    assert vepbci("words", tmp_path / "a.txt", "--no-english")[1]["words"] == 3
    status, summary = vepbci("words", tmp_path / "b.txt")
    assert (status, summary["words"], summary["english"]) == (0, 4, False)
    assert vepbci("words", tmp_path / "b.txt", "--replace")[1]["words"] == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [(None, "cannot be read"), (b"12 34", "no words"), (b"PK\3\4\0\0word/doc", "plain text")],
)
def test_a_bad_text_is_refused_and_nothing_is_written(vepbci, tmp_path, content, message):
    if content:
        (tmp_path / "a.txt").write_bytes(content)
    status, answer = vepbci("words", tmp_path / "a.txt")
    assert status == 2 and message in answer["error"]
    assert not (tmp_path / "P1").exists()


@pytest.mark.parametrize(
    ("flags", "message"), [((), "either pictures"), (("--forget",), "Nobody is enrolled")]
)
def test_enrol_says_what_it_lacks(vepbci, flags, message):
    status, answer = vepbci("enrol", "Mum", *flags)
    assert status == 2 and message in answer["error"]
