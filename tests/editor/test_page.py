"""The editor's main jobs, end to end in Chromium."""

import math
import re
from pathlib import Path

import pytest
from PIL import Image
from playwright.sync_api import expect

import multipush_jax as mp
from planner_np.model.parts import Region
from tests.chromium import chromium

JOB = """\
# Monday's job
workspace: {width: 6, height: 5}
robots:
  - {name: car, start: [0.6, 1, 0]}  # the blue one
objects:
  - {name: b1, start: [2, 1, 0], goal: [4, 1], pushers: [car]}
  - {name: b2, start: [2, 3, 0], goal: [4, 3], after: [b1]}
meta: {stamp: 1798761600123456789}
"""


@pytest.fixture(scope="module")
def browser():
    with chromium(viewport={"width": 1366, "height": 700}) as context:
        yield context


class User:
    """Points at places on the floor, in metres."""

    def __init__(self, page):
        self.page = page

    def look(self):
        """The panel is drawn by a timer, and a script is quicker than any hand."""
        self.page.evaluate("new Promise((resolve) => setTimeout(resolve))")

    def press(self, key):
        self.page.keyboard.press(key)
        self.look()

    def point(self, x, y):
        script = "([x, y]) => new DOMPoint(x, y).matrixTransform(world.getScreenCTM()).toJSON()"
        at = self.page.evaluate(script, [x, y])
        self.page.mouse.move(at["x"], at["y"], steps=2)

    def drag(self, start, end=None):
        self.point(*start)
        self.page.mouse.down()
        self.point(*(end or start))
        self.page.mouse.up()
        self.look()

    def click(self, *places):
        for place in places:
            self.drag(place)

    def fill(self, label, text):
        self.page.get_by_label(label, exact=True).fill(text)
        self.press("Tab")

    def save(self, name="job.yaml"):
        self.press("Control+s")
        expect(self.page.locator("#saved")).to_have_text("Saved")
        return mp.load_scene(name)


@pytest.fixture
def edit(browser, serve):
    """Open some YAML, a file or nothing. A script error or a request elsewhere fails the test."""
    page, faults = browser.new_page(), []
    page.on("pageerror", faults.append)

    def open_editor(source=None):
        if isinstance(source, str):
            Path("job.yaml").write_text(source, "utf-8")
        link = serve(Path("job.yaml") if isinstance(source, str) else source)
        page.on("request", lambda asked: asked.url.startswith(link) or faults.append(asked.url))
        page.goto(link)
        expect(page.locator("#verdict")).to_contain_text(re.compile("fault|Place"))
        return User(page)

    yield open_editor
    page.close()
    assert faults == []


def test_a_job_is_drawn_from_nothing_planned_and_played(edit):
    user = edit()
    user.press("r")
    user.drag((1, 1), (2, 2))
    user.page.get_by_role("button", name="0.3 × 0.15").click()
    user.click((2.51, 2.02))
    user.press("g")
    user.drag((4.5, 3), (4.5, 4))
    user.press("o")
    user.drag((0, 4), (1, 5))
    user.click((5, 0), (6, 0), (6, 1))
    user.press("Enter")
    scene = user.save("scene.yaml")
    assert scene.robots[0].start == pytest.approx((1, 1, math.pi / 4), abs=1e-4)
    assert scene.objects == (mp.Object((2.5, 2, 0), (4.5, 3, 1.5708), "b1", (0.3, 0.15)),)
    assert list(map(len, scene.workspace.obstacles)) == [4, 3]

    user.page.get_by_role("button", name="Plan").click()
    expect(user.page.frame_locator("#viewer").locator("#play")).to_have_text("Pause")
    user.page.get_by_role("button", name="Back to editing").click()
    expect(user.page.locator(".path")).to_have_count(1)
    user.press("v")
    user.drag((2.5, 2), (2.5, 2.2))
    expect(user.page.locator(".path")).to_have_count(0)
    user.page.get_by_role("button", name="Plan").click()
    expect(user.page.locator("#viewer")).to_be_visible()


def test_a_long_search_shows_its_plans_and_can_be_stopped(edit):
    page = edit(JOB).page
    page.get_by_label("Time limit").fill("3600")
    page.get_by_role("button", name="Plan").click()
    expect(page.locator("#outcome")).to_contain_text("Makespan")
    page.get_by_role("button", name="Stop").click()
    expect(page.frame_locator("#viewer").locator("#summary")).to_contain_text("makespan")


def test_an_unsolved_scene_rings_what_is_at_fault(edit):
    page = edit(JOB.replace("[2, 3, 0]", "[0.08, 4.92, 0]")).page
    page.get_by_role("button", name="Plan").click()
    expect(page.locator("#verdict")).to_have_text("No plan was found")
    expect(page.locator(".at-fault")).to_have_text("b2")


def test_a_fault_shows_where_it_is_and_goes_with_an_undo(edit):
    user = edit(JOB)
    user.drag((2, 3), (2.05, 1))
    expect(user.page.locator("#faults")).to_have_text("object b2 overlaps object b1")
    expect(user.page.locator(".at-fault")).to_have_text("b2")
    expect(user.page.get_by_role("button", name="Plan")).to_be_disabled()
    user.press("Control+z")
    expect(user.page.locator("#verdict")).to_have_text("No faults")
    user.press("Control+Shift+z")
    expect(user.page.locator("#verdict")).to_have_text("1 fault")


def test_several_objects_are_sent_to_a_region_that_then_moves(edit):
    user = edit(JOB)
    user.press("e")
    user.drag((4.5, 3.5), (5.5, 4.5))
    user.press("v")
    user.drag((1.5, 0.5), (2.5, 3.5))
    user.press("g")
    user.click((5, 4))
    user.press("Escape")
    user.click((5.3, 4.3))
    user.drag((5.3, 4.3), (5.3, 3.3))
    region = Region(((4.5, 2.5), (5.5, 2.5), (5.5, 3.5), (4.5, 3.5)))
    assert [item.goal for item in user.save().objects] == [region, region]


def test_the_panel_and_the_keys_change_only_what_they_touch(edit):
    user = edit(JOB)
    user.click((0.7, 1))
    user.fill("Name", "<b>car")
    user.page.get_by_text("Own model").click()
    user.page.get_by_label("drive").select_option("differential")
    user.click((2, 1))
    user.press("Control+d")
    user.click((2, 1))
    user.press("Delete")
    scene = user.save()
    assert scene.models[0].is_differential and scene.meta == {"stamp": 1798761600123456789}
    demands = [(item.name, item.pushers, item.after) for item in scene.objects]
    assert demands == [("b2", None, None), ("b3", ("<b>car",), None)]
    text = Path("job.yaml").read_text("utf-8")
    assert text.startswith("# Monday's job\n") and "# the blue one" in text
    expect(user.page.locator("#floor").get_by_text("<b>car")).to_be_visible()


def test_typing_and_clicking_in_the_panel_reach_what_was_meant(edit):
    user = edit(JOB)
    user.drag((0.1, 0.5), (2.5, 1.5))
    user.page.get_by_label("Start x").last.fill("2.5")
    user.press("Tab")
    expect(user.page.get_by_label("Start y").last).to_be_focused()
    user.click((2, 3))
    user.fill("Name", "b1")
    expect(user.page.get_by_label("Name", exact=True)).to_have_value("b2")
    user.page.get_by_label("Length").fill("0.3")
    user.page.get_by_role("button", name="Duplicate").click(delay=100)
    found = [(item.name, item.start[0], item.size) for item in user.save().objects]
    assert found == [("b1", 2.5, None), ("b2", 2, (0.3, 0.15)), ("b3", 2.4, (0.3, 0.15))]


def test_it_asks_before_replacing_a_changed_file_and_before_losing_work(edit):
    user = edit(JOB)
    user.drag((2, 3), (2, 4))
    Path("job.yaml").write_text(theirs := JOB + "name: theirs\n", "utf-8")
    with user.page.expect_event("dialog") as asked:
        user.page.evaluate("setTimeout(() => byId('save').click())")
    assert "changed on disk" in asked.value.message
    asked.value.dismiss()
    assert Path("job.yaml").read_text("utf-8") == theirs
    with user.page.expect_event("dialog") as asked:
        user.page.evaluate("setTimeout(() => location.reload())")
    assert asked.value.type == "beforeunload"
    asked.value.dismiss()
    user.page.once("dialog", lambda dialog: dialog.accept())
    assert user.save().objects[1].start == (2, 4, 0)


def test_a_job_is_drawn_on_a_map(edit):
    image = Image.new("L", (100, 80), 254)
    image.paste(0, (60, 0, 70, 40))
    image.save("lab.png")
    keys = "negate: 0, occupied_thresh: 0.65, free_thresh: 0.2"
    Path("lab.yaml").write_text(f"{{image: lab.png, resolution: 0.05, origin: [-1, 0, 0], {keys}}}")
    user = edit(Path("lab.yaml"))
    user.press("r")
    user.click((0, 1))
    user.press("c")
    user.click((2.25, 3))
    expect(user.page.locator("#faults")).to_contain_text("an occupied cell of the map")
    user.press("v")
    user.drag((2.25, 3), (1, 3))
    assert user.save("lab-job.yaml").objects[0].start == (1, 3, 0)
    assert "map: lab.yaml" in Path("lab-job.yaml").read_text("utf-8")
