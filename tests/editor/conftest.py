import threading

import pytest

from multipush_jax.editor.folder import Folder
from multipush_jax.editor.server import Editor


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """Start an editor in a folder of its own, and give its link."""
    monkeypatch.chdir(tmp_path)
    running = []

    def start(path=None):
        editor = Editor(Folder(path))
        running.append((editor, thread := threading.Thread(target=editor.serve)))
        thread.start()
        return editor.link

    yield start
    for editor, thread in running:
        editor.shut_down()
        thread.join()
