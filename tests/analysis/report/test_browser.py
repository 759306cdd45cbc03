"""Whatever a label, an ID or typed text holds, a real browser shows it as text and fetches nothing."""

import json
import os
import re
import select
import shutil
import socket
import subprocess

import pytest

from vepbci.analysis.report import write_report

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --dump-dom"
)


def rendered(chromium, page):
    """The document as Chromium holds it after loading, as HTML."""
    root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    command = [
        chromium,
        *FLAGS.split(),
        *root,
        offline,
        f"--user-data-dir={page.parent / 'profile'}",
        page.as_uri(),
    ]
    return subprocess.run(command, capture_output=True, timeout=240, check=True).stdout


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield server


@pytest.fixture
def hostile(session, four, tmp_path, listener):
    """A group's page, and the texts that are in it."""
    address = f"http://127.0.0.1:{listener.getsockname()[1]}/"
    labels = [
        f"</svg></title><img src={address}a>",
        '"><script>document.title="ran"</script>',
        "$x^{$ &amp; {{7*7}}",
        "<!--",
    ]
    condition, channel, typed = (
        f"<iframe src={address}b>",
        "' onload='alert(1)",
        f"<link rel=stylesheet href={address}c>",
    )
    who = "</title><b>P01</b>"
    more = f"title: <u>title</u>\nconditions: [{{name: {json.dumps(condition)}}}]\nrating: irritation"
    run = session(four(more, labels)).blocks(2, ratings=[3])
    run.person.channels = (channel, *run.person.channels[1:])
    run.mark("gap", seconds=1, cause="<u>cause</u>")
    wrong = {"cued": [0, 1, 2, 3], "chosen": [1, 2, 3, 0], "conditions": [0] * 4}
    for home, name in (("P01", who), ("P02", "=1+1")):
        run.save(tmp_path / "data" / home, participant=name, held_out=wrong)
    run.kind = "run"
    run.save(tmp_path / "data/P01", participant=who, text=typed, completed=False, error="<u>error</u>")
    texts = [*labels, condition, channel, typed, who, "=1+1", "<u>title</u>", "<u>cause</u>", "<u>error</u>"]
    return write_report([tmp_path / "data"], tmp_path / "page.html"), texts


def assert_plain(page, texts):
    assert [text for text in texts if text not in page.text] == [] and "Not shown" not in page.text
    assert not {"script", "img", "iframe", "link", "u"} & {tag for tag, _ in page.elements}
    attributes = [item for _, each in page.elements for item in each.items()]
    assert not [key for key, _ in attributes if key.startswith("on") or key == "src"]
    assert all(value.startswith(("#", "data:image/png;")) for key, value in attributes if key == "href")


def test_texts_stay_text_and_nothing_is_fetched(hostile, listener, read_page):
    path, texts = hostile
    source = path.read_text(encoding="utf-8")
    assert_plain(read_page(path), texts)
    assert "url(" not in source and "@import" not in source
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("the page was checked as a file only, since there is no `chromium` on the PATH")
    # The page's own policy would block scripts and requests, and so hide a fault in the escaping.
    unguarded, count = re.subn(r'<meta http-equiv="Content-Security-Policy"[^>]*>', "", source)
    path.write_text(unguarded, encoding="utf-8")
    path.write_bytes(rendered(chromium, path))
    assert_plain(page := read_page(path), texts)
    assert count == 1 and page.text.startswith("2 participants · vepbci")
    assert not select.select([listener], [], [], 0)[0]
