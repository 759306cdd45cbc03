import pytest

from vepbci.errors import InputError
from vepbci.paradigm.rig import dump_rig, load_rig


def rig(tmp_path, text):
    (path := tmp_path / "rig.yaml").write_text(text, encoding="utf-8")
    return load_rig(path)


def test_short_forms_default_to_loopback_and_survive_being_stored(tmp_path):
    text = "outputs: [udp, keys, {kind: serial, device: COM3, rename: {left: L}}]\nstop: 5000\nvideo: {camera: 0}"
    loaded = rig(tmp_path, text)
    assert {loaded.outputs[0].host, loaded.stop.host, rig(tmp_path, "decisions: 5001").decisions.host} == {
        "127.0.0.1"
    }
    assert loaded.stop.port == 5000
    assert rig(tmp_path, dump_rig(loaded)) == loaded


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("outputs: [serial]", "device: /dev/ttyACM0"),
        ("outputs: [{kind: serial, port: COM3}]", "device: COM3"),
        ("outputs: [upd]", "'udp'"),
        ("outputs: [{kind: udp, port: 70000}]", "65535"),
        ("outputs: [{kind: appconnector, rename: {left: L}}]", "whole number"),
        ("decisions: {state: Result Code}", "one word"),
        ("video: {source: a.mp4, camera: 0}", "either"),
    ],
)
def test_mistakes_are_explained(tmp_path, text, advice):
    with pytest.raises(InputError, match=f"line 1.*{advice}"):
        rig(tmp_path, text)
