"""The interactive page, in real headless Chromium."""

import numpy as np
import pytest
from playwright.sync_api import expect

import multipush_jax as mp
from planner_np.model.occupancy import OccupancyMap
from planner_np.view import save_bare_map, save_execution
from tests.chromium import chromium


@pytest.fixture(scope="module")
def browser():
    with chromium(offline=True, viewport={"width": 1200, "height": 700}) as context:
        yield context


@pytest.fixture
def visit(browser, tmp_path):
    """Open a scene, a plan or some HTML. A script error or a request for a file fails the test."""
    page, path, faults = browser.new_page(), tmp_path / "page.html", []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url != path.as_uri() and faults.append(request.url))

    def visit(subject):
        if isinstance(subject, str):
            path.write_text(f'<meta charset="utf-8">{subject}', encoding="utf-8")
        else:
            mp.save_picture(subject, path)
        page.goto(path.as_uri())
        return page

    yield visit
    page.close()
    assert not faults


def clock(page):
    return float(page.locator("#clock").inner_text().split()[0])


def in_metres(page, selector):
    """Left, bottom, width and height on the relay's floor, measured on the screen."""
    measure = "element => element.getBoundingClientRect().toJSON()"
    room, box = (page.locator(each).first.evaluate(measure) for each in (".ground", selector))
    pixels = [
        box["left"] - room["left"],
        room["bottom"] - box["bottom"],
        box["width"],
        box["height"],
    ]
    return [length * 7 / room["width"] for length in pixels]


def test_the_page_gives_the_makespan_and_its_bound(visit, relay):
    page = visit(relay)
    expect(page.locator("#summary")).to_contain_text("makespan 25.0 s (lower bound 20.0 s)")
    lanes, bound = (page.locator(each).bounding_box() for each in ("#marks", "#bound"))
    assert (bound["x"] - lanes["x"]) / lanes["width"] == pytest.approx(20 / 25, abs=0.01)


def test_the_scrubber_moves_the_bodies_to_scale_and_the_cursor(visit, relay):
    page = visit(relay)
    page.locator("#scrubber").fill("15")
    assert in_metres(page, ".object .body") == pytest.approx([2.86, 0.9, 0.3, 0.2], abs=0.03)
    assert in_metres(page, ".robot .body") == pytest.approx([2.38, 0.86, 0.48, 0.275], abs=0.03)
    assert in_metres(page, ".band.behind")[2] == pytest.approx(1, abs=0.1)
    assert page.locator("#cursor").evaluate("cursor => cursor.style.left") == "60%"


def test_a_click_on_the_chart_moves_the_scrubber(visit, relay):
    page = visit(relay)
    page.locator(".lane").first.click()
    assert float(page.locator("#scrubber").input_value()) == pytest.approx(12.5, abs=0.1)


def test_playing_runs_until_paused_or_ended(visit, relay):
    page = visit(relay)
    page.locator("#speed").select_option("0.5")
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#clock")).not_to_have_text("0.0 / 25.0 s")
    page.get_by_role("button", name="Pause").click()
    paused_at = clock(page)
    page.wait_for_timeout(400)
    assert 0 < clock(page) == paused_at < 25

    page.locator("#speed").select_option("100")
    page.keyboard.press("Space")
    expect(page.locator("#clock")).to_have_text("25.0 / 25.0 s")
    expect(page.locator("#play")).to_have_text("Play")
    expect(page.locator(".object.delivered")).to_have_count(2)


def test_the_keyboard_steps_jumps_and_sets_the_speed(visit, relay):
    page = visit(relay)
    steps = {"ArrowRight": 1, "Shift+ArrowRight": 11, "ArrowLeft": 10, "End": 25, "Home": 0}
    for key, time in steps.items():
        page.keyboard.press(key)
        assert clock(page) == time
    page.keyboard.press("+")
    expect(page.locator("#speed")).to_have_value("5")
    page.keyboard.press("t")
    expect(page.locator("#trails")).not_to_be_checked()


def test_activities_differ_by_more_than_colour(visit, relay):
    bars = visit(relay).locator(".row.robot").nth(1).locator(".lane > div")
    looks = bars.evaluate_all(
        """bars => Object.fromEntries(bars.map(bar => {
            const { backgroundImage, clipPath } = getComputedStyle(bar);
            return [bar.className, backgroundImage + clipPath];
        }))"""
    )
    assert set(looks) == {"transit", "pushing", "waiting", "parking"}
    assert len(set(looks.values())) == 4


def test_a_bar_shows_a_name_whole_or_not_at_all(visit, relay):
    page = visit(relay)
    label = page.locator(".lane span").first
    is_inside = "name => name.offsetTop < name.parentElement.offsetHeight"
    assert label.evaluate(is_inside)
    label.evaluate("name => name.textContent = 'a long name '.repeat(30)")
    assert not label.evaluate(is_inside)


def test_hovering_gives_details(visit, relay):
    page = visit(relay)
    page.locator(".lane .pushing").first.hover()
    expect(page.get_by_role("tooltip")).to_have_text("Zoë: pushing crate 5.0 s to 25.0 s (20.0 s)")
    page.locator(".object .body").first.hover()
    expect(page.get_by_role("tooltip")).to_contain_text("crate x 2.01 m, y 1.00 m")
    page.locator("h1").hover()
    expect(page.get_by_role("tooltip")).to_be_hidden()


@pytest.mark.parametrize("name", ["</script><b>", "<!--<script>\"'&lt;$title"])
def test_names_stay_text(name, visit, renamed):
    page = visit(renamed(name))
    expect(page).to_have_title(name)
    for place in ("h1", "#floor .robot text", "#floor .object text", ".row .name", ".lane span"):
        expect(page.locator(place).first).to_have_text(name)
    page.locator(".lane .pushing").first.hover()
    expect(page.get_by_role("tooltip")).to_contain_text(f"{name}: pushing {name}")
    expect(page.locator("b")).to_have_count(0)


def test_an_unsolved_scene_marks_the_objects_at_fault(visit, unsolved):
    page = visit(unsolved)
    expect(page.locator("#reason")).to_have_text("b2 is walled in")
    expect(page.locator(".at-fault")).to_have_text("b2")
    expect(page.locator(".at-fault .ring")).to_be_visible()
    expect(page.locator("#schedule")).to_be_hidden()


def test_plans_in_one_notebook_play_apart(visit, relay, renamed):
    page = visit(relay._repr_html_() + renamed('"></iframe><b>')._repr_html_())
    first, second = (page.locator("iframe").nth(i).content_frame for i in range(2))
    expect(second.locator("h1")).to_have_text('"></iframe><b>')
    second.locator("#play").press("End")
    assert (clock(first), clock(second)) == (0, 25)


def pointed_at(page):
    return [float(part.split()[1]) for part in page.locator("#pointer").inner_text().split(",")]


def test_open_goals_are_shown_and_explained(visit, open_goals):
    page = visit(open_goals)
    expect(page.locator(".region")).to_be_visible()
    expect(page.locator(".errand")).to_have_count(0)
    for number, goal in {0: "any of group red", 2: "inside its region", 3: "anywhere"}.items():
        page.locator(".object .body").nth(number).hover()
        expect(page.get_by_role("tooltip")).to_contain_text(f"goal: {goal}")
    assert pointed_at(page) == pytest.approx([-6.3, 21.3], abs=0.02)


def test_a_crowd_shows_names_and_whole_ways_only_on_demand(visit, crowd):
    page = visit(crowd)
    name, way = page.locator("#floor .object text").nth(12), page.locator(".axle.ahead").first
    expect(way).to_have_css("display", "none")
    page.locator(".row .name").first.hover()
    expect(way).to_have_css("display", "inline")

    page.locator(".object .body").nth(11).hover()
    expect(name).to_be_hidden()
    before = pointed_at(page)
    page.mouse.wheel(0, -400)
    expect(name).to_be_visible()
    page.mouse.down()
    page.mouse.move(200, 200)
    page.mouse.move(200, 200)
    assert pointed_at(page) == pytest.approx(before, abs=0.03)


def test_a_run_opens_at_a_time_and_jumps_to_a_replan(visit, relay, run, tmp_path):
    save_execution(relay, tmp_path / "run.html", *run, time=10)
    page = visit((tmp_path / "run.html").read_text("utf-8"))
    expect(page.locator("#replans .latest span")).to_have_text("<b>b2</b> was moved")
    page.get_by_role("button", name="20.0 s").click()
    expect(page.locator("#replans .latest span")).to_have_text("r2 is lost")
    expect(page.locator(".chapter:not([hidden]) .planned")).to_have_count(1)


def test_the_pointer_reads_metres_off_a_bare_map(visit, tmp_path):
    grid = OccupancyMap(np.zeros((20, 40), np.uint8), 0.1, (-5, 2, 0))
    save_bare_map(grid, "lab", tmp_path / "lab.html")
    page = visit((tmp_path / "lab.html").read_text("utf-8"))
    page.locator("image").hover(force=True)
    assert pointed_at(page) == pytest.approx([-3, 3], abs=0.02)


def test_a_differential_drive_has_its_own_size_and_turns_in_place(visit, mixed):
    page = visit(mixed)
    rover = ".robot:has(.wheel) .body"
    assert in_metres(page, rover) == pytest.approx([0.875, 2.85, 0.25, 0.3], abs=0.02)
    page.locator("#scrubber").fill("1")
    assert in_metres(page, rover) == pytest.approx([0.805, 2.805, 0.39, 0.39], abs=0.02)
    page.locator(".lane .turning").first.hover()
    expect(page.get_by_role("tooltip")).to_have_text("<b>rover: turning 0.0 s to 2.0 s (2.0 s)")


def test_details_give_robots_goals_and_objects_pushers_and_order(visit, mixed):
    page = visit(mixed)
    expect(page.locator(".goal-nose")).to_have_count(2)
    details = {
        1: "goal: x 3.50 m, y 4.00 m, yaw 1.57 differential drive, 0.3 × 0.25 m, 0.2 m/s reverses",
        3: "pushed only by <b>rover after crate",
    }
    for row, text in details.items():
        page.locator(".row .name").nth(row).hover()
        expect(page.get_by_role("tooltip")).to_contain_text(text)
    expect(page.locator("b")).to_have_count(0)
