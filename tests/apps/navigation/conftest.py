import pytest
import yaml

from vepbci import load_paradigm
from vepbci.apps import Task, make_app


@pytest.fixture
def start(tmp_path):
    """Makes the app of a bundled paradigm. Keywords are the app's keys, and `changes` the paradigm's."""

    def make(name, changes=None, seed=0, **options):
        document = {"extends": name, **({"app": options} if options else {}), **(changes or {})}
        (path := tmp_path / "changed.yaml").write_text(yaml.safe_dump(document), encoding="utf-8")
        return make_app(load_paradigm(path), Task(seed=seed))

    return make


@pytest.fixture
def choose():
    """Selects each of these labels, with `pause` seconds after each."""

    def select(app, *labels, pause=0.0):
        for label in labels:
            app.select(app.paradigm.labels.index(label))
            app.tick(pause)

    return select


@pytest.fixture
def play():
    """Follows the app's intention, once a second. With `stale`, as a committee does: one decision late after
    each change. Returns whether each decision was the intended one."""

    def follow(app, stale=False, limit=400):
        right, looked_at = [], app.intention()
        while not app.finished() and len(right) < limit:
            app.tick(1.0)
            wanted = app.intention()
            chosen, looked_at = looked_at if stale else wanted, wanted
            if not app.finished() and chosen >= 0:
                app.select(chosen)
                right.append(chosen == wanted)
        return right

    return follow
