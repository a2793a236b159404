"""What the editor's server refuses, and what it saves."""

import copy
import json
import subprocess
import sys
import time
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import multipush_jax as mp
from multipush_jax.editor.folder import Conflict, Folder
from planner_np.execution.live.job_file import JobFile
from planner_np.files.drafts import drafts_in
from planner_np.files.rewriting import rewritten

TEXT = """\
# The top
workspace:
  width: 6.0   # metres
  height: 5
robots:
- start: [0.6, 1, 0]
objects:
# The left row
- &crate {start: [2, 1, 0], goal: &bay {inside: [[4, 0], [6, 0], [6, 2]]}, size: 0.2}
- {<<: *crate, start: [2, 2, 0]}  # fragile
# The right row
- name: 007
  start: [3, 3, 0]
  goal: *bay
- {start: [3, 4, 0], goal: anywhere}
"""


def ask(link, name, given=None, **headers):
    url = urlsplit(link)
    connection = HTTPConnection(url.netloc)
    headers["Content-Type"] = "application/json"
    connection.request("POST", f"{url.path}api/{name}", json.dumps(given or {}), headers)
    answer = connection.getresponse()
    return answer.status, answer.read().decode()


def test_only_the_link_itself_is_answered(serve):
    link = serve()
    url = urlsplit(link)
    assert url.hostname == "127.0.0.1"
    assert ask(link, "open", Origin=f"http://{url.netloc}")[0] == 200
    assert ask(f"http://{url.netloc}/{'x' * 32}/", "open")[0] == 403
    assert ask(link, "open", Origin="http://example.invalid")[0] == 403
    assert ask(link, "open", Host=f"example.invalid:{url.port}")[0] == 403


@pytest.mark.parametrize("name", ["../out.yaml", "sub/out.yaml", "out.py", "", "..\\out.yaml"])
def test_a_save_stays_beside_the_scene(serve, tmp_path, name):
    draft = json.loads(ask(link := serve(), "open")[1])["draft"]
    assert ask(link, "save", {"draft": draft, "name": name, "text": ""})[0] == 400
    assert not [*tmp_path.iterdir(), *tmp_path.parent.glob("out.*")]


@pytest.mark.parametrize("key", ["map", "keepout"])
def test_the_page_cannot_have_another_file_read(serve, key):
    status, words = ask(serve(), "review", {"draft": {"workspace": {key: "other.yaml"}}})
    assert (status, "may not change" in words) == (400, True)


def test_the_command_prints_its_link_first(tmp_path):
    command = [sys.executable, "-m", "multipush_jax", "edit", "--no-browser"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert ask(process.stdout.readline().strip(), "open")[0] == 200
        finally:
            process.terminate()


def test_another_format_is_saved_as_a_new_file_and_replaces_none_unasked(scene, tmp_path):
    (path := tmp_path / "job.json").write_text(json.dumps(scene.to_dict()))
    (tmp_path / "job.yaml").write_text("notes")
    opened = (folder := Folder(path)).open()
    with pytest.raises(Conflict, match="already exists"):
        folder.save(**opened)
    folder.save(**opened, may_replace=True)
    assert mp.load_scene(tmp_path / "job.yaml") == scene == mp.load_scene(path)


def test_a_job_that_follows_the_file_takes_a_save_up(tmp_path):
    (path := tmp_path / "job.yaml").write_text(TEXT)
    opened, followed, jobs = (folder := Folder(path)).open(), JobFile(path), []
    opened["draft"]["objects"][3]["goal"] = [1, 4]
    folder.save(**opened)
    while not jobs:
        assert followed.poll(dict, jobs.append) is None
        time.sleep(0.05)
    assert jobs[0].objects[3].goal == (1, 4)


def test_a_plan_opens_as_its_scene():
    path = Path(__file__).parents[1] / "fixtures" / "plan-1.json"
    folder = Folder(path)
    assert mp.Scene.from_dict(folder.anchored(folder.open()["draft"])) == mp.load_scene(path)


def test_a_list_of_one_scene_stays_a_list():
    text = "- workspace: {width: 6, height: 5}\n"
    assert rewritten(text, drafts_in("", text)[0] | {"name": "a"}) == text + "  name: a\n"


def test_a_draft_without_changes_keeps_its_text():
    assert rewritten(TEXT, drafts_in("", TEXT)[0]) == TEXT


CHANGES = {
    "move one that others take after": lambda items: items[0].update(start=[3, 1, 0], size=0.3),
    "drop a key that is inherited": lambda items: items[1].pop("size"),
    "leave a shared region": lambda items: items[2].update(goal=[5, 4]),
    "reshape it for one": lambda items: items[2]["goal"]["inside"].append([4, 2]),
    "give names that look like values": lambda items: items[3].update(name="1e3", after=["007"]),
    **{f"delete number {n}": lambda items, n=n: items.pop(n) for n in range(4)},
    "delete all": lambda items: items.clear(),
    "add one": lambda items: items.append({"name": "no", "start": [1, 4, 0], "goal": [1, 3]}),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_means_what_was_drawn_and_keeps_the_comments(name):
    draft = copy.deepcopy(drafts_in("", TEXT)[0])
    CHANGES[name](draft["objects"])
    text = rewritten(TEXT, draft)
    assert mp.Scene.from_dict(drafts_in("", text)[0]) == mp.Scene.from_dict(draft)
    assert text.startswith(TEXT[: TEXT.index("objects")])
    assert comments_in(text) == comments_in(TEXT)


def comments_in(text):
    return sorted(line.partition("#")[2] for line in text.splitlines() if "#" in line)


ROOM = "workspace: {width: 6, height: 5}\n"
LAYOUTS = {
    "a list over several lines": "workspace:\n  width: 6\n  height: 5\n  obstacles: [\n"
    "    [[4,2],[5,2],[5,3]],  # pillar\n    [[4,4],[5,4],[5,5]],  # desk\n  ]\n"
    "robots: [{start: [1, 1, 0], on_duty: false}]\n",
    "blocks": ROOM + "robots:\n    -   start:\n        - 1  # x\n        - 1\n        - 0\n"
    "        on_duty: false  # flat\n",
    "an inherited key": ROOM + "robots:\n- &r {start: [1, 3, 0], on_duty: false}\n"
    "- {<<: *r, start: [1, 1, 0]}  # twin\n",
    "numbered anchors": ROOM + "robots:\n- {start: &id001 [1, 1, 0]}\n"
    "- {start: [1, 3, 0], goal: *id001, on_duty: false}\n",
    "a last marker": ROOM + "robots: [{start: [1, 1, 0], on_duty: false}]  # one\n---\n",
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_any_layout_is_saved_whole_and_then_stays_as_it_is(name):
    [draft] = drafts_in("", LAYOUTS[name])
    draft["robots"][0]["start"][0] = 2
    del draft["robots"][-1]["on_duty"]
    draft["workspace"].setdefault("obstacles", [[[4, 2], [5, 2], [5, 3]]])
    text = rewritten(LAYOUTS[name], draft)
    assert drafts_in("", text) == [draft] and comments_in(text) == comments_in(LAYOUTS[name])
    fresh = rewritten("", draft)
    assert rewritten(fresh, draft) == fresh
