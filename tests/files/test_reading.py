import json
import warnings

import pytest
import yaml

from planner_np.base.errors import InputError, InputWarning
from planner_np.files import load_plans, load_scene, load_scenes
from planner_np.files.config import load_config
from planner_np.files.text import MAX_BYTES
from planner_np.model.scene import Scene
from planner_np.model.settings import SearchSettings
from planner_np.search.options import Options

YAML = """\
workspace: {width: 4, height: 4}
robots:
  - start: [1, 1, 0]
objects:
  - start: [2, 2, 0]
    goal: [3, 3]
"""
SPELLINGS = {
    "json": lambda data: json.dumps(data, indent="\t", ensure_ascii=False),
    "yaml": lambda data: yaml.safe_dump(data, allow_unicode=True),
}
HABITS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "little-endian UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n \n" + text.replace("\n", "\n\n"),
    "exponent": lambda text: text.replace("0.01", "1e-2"),
}


@pytest.mark.parametrize("spell", SPELLINGS.values(), ids=SPELLINGS)
@pytest.mark.parametrize("habit", HABITS.values(), ids=HABITS)
def test_a_file_as_people_save_it_gives_the_clean_scene(data, write, spell, habit):
    assert load_scene(write(habit(spell(data)), "SCÈNE.YML")) == Scene.from_dict(data)


def test_a_windows_code_page_is_read_with_a_warning(data, write):
    with pytest.warns(InputWarning, match="Windows-1252"):
        scene = load_scene(write(SPELLINGS["yaml"](data).encode("cp1252")))
    assert scene == Scene.from_dict(data)


@pytest.mark.parametrize("name", ["7", "007", "1.10", "1e3", "no", "true", "2024-01-02", "1:30"])
def test_a_name_in_yaml_stays_as_it_was_typed(write, name):
    assert load_scene(write(f"name: {name}\n{YAML}")).name == name


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[("1e-2", 0.01), (".5e3", 500.0), ("010", 10), ("0x1F", 31), ("10_000", 10_000)],
        *[("TRUE", True), ("~", None), ("'5'", "5")],
        *[(text, text) for text in ("no", "1:30", "2024-01-02", "2024_01_02", "C:\\maps", "=")],
    ],
)
def test_a_value_is_read_as_in_yaml_1_2(write, text, value):
    found = load_scene(write(f"{YAML}meta: {{note: {text}}}")).meta["note"]
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    ("text", "key"),
    [(YAML + "    diameter: 1", "diameter"), (YAML + "robot_model: {radius: 1}", "radius")],
)
def test_another_word_gets_the_list_of_keys_and_no_guess(refusal, text, key):
    assert f".{key}: unknown key; expected one of " in refusal(text)


def test_names_in_pushers_and_after_stay_as_they_were_typed(write):
    text = """
workspace: {width: 6, height: 6}
robots: [{name: 007, start: [1, 1, 0]}]
objects:
  - {name: 1.10, start: [2, 2, 0], goal: [3, 3]}
  - {start: [4, 2, 0], goal: [4, 3], pushers: [007, 08], after: [1.10]}
absent: [08]
"""
    item = load_scene(write(text)).objects[1]
    assert (item.pushers, item.after) == (("007", "08"), ("1.10",))


def test_a_number_in_json_is_a_name(data, write):
    data["objects"][0]["name"] = 7
    assert load_scene(write(data)).objects[0].name == "7"


def test_blank_keys_take_their_defaults(write):
    blank = YAML.replace("height: 4", "height: 4, obstacles: ") + "meta:\nrobot_model:\nname: ~\n"
    assert load_scene(write(blank)) == load_scene(write(YAML))


def test_yaml_merges_give_defaults(write):
    text = YAML.replace("- start: [2", "- &box\n    size: 0.3\n    start: [2")
    second = load_scene(write(text + "  - {<<: *box, start: [2, 3, 0], goal: [3, 2]}")).objects[1]
    assert (second.size, second.start) == (0.3, (2, 3, 0))


@pytest.mark.parametrize(
    "join",
    [
        lambda scenes: "\n\n".join(map(json.dumps, scenes)),
        lambda scenes: "\n".join("\ufeff" + json.dumps(scene, indent=2) for scene in scenes),
        json.dumps,
        yaml.safe_dump_all,
    ],
    ids=["lines", "joined files", "list", "YAML documents"],
)
def test_several_scenes_are_read_in_order(data, write, join):
    path = write(join([{**data, "name": name} for name in "abc"]))
    assert [scene.name for scene in load_scenes(path)] == ["a", "b", "c"]


def test_a_long_record_is_read_wherever_its_values_are_cut(data, write):
    notes = [True, None, -1.5e-7, "é\U0001f697"] * 150
    scenes = [{**data, "meta": {"pad": " " * shift, "notes": notes}} for shift in range(48)]
    found = load_scenes(write("\n".join(map(json.dumps, scenes))))
    assert [scene.meta for scene in found] == [scene["meta"] for scene in scenes]


def test_load_scene_refuses_to_pick_one_of_several(data, refusal):
    assert "holds 2 scenes" in refusal([data, data], load_scene)


def test_degrees_get_one_warning_that_names_the_file_and_line(data, write):
    clean = json.dumps(data)
    path = write("\n".join([clean, *[clean.replace("0.8", "45")] * 3]))
    with warnings.catch_warnings(record=True, action="always") as caught:
        load_scenes(path)
    assert [str(warning.message).partition(": a yaw")[0] for warning in caught] == [
        f"{path}, line 2"
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (b"\xef\xbb\xbf \r\n", "the file is empty"),
        ("# only a comment\n", "the file is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not text"),
        ("a: 1".encode("utf-16")[:-1], "cut off"),
        ("a: é\n".encode() + "b: é".encode("cp1252"), "line 2: not UTF-8, unlike other parts"),
        ('// trial 3\n{"name": "a"}', "line 1, column 1: JSON has no comments"),
        (YAML.replace("goal: ", "goal:\xa0"), "no-break space"),
        (YAML + "clearance: '0.1'", "not the text '0.1'"),
        ("just words", "line 1: must be a mapping"),
        (YAML + "    goal: [3, 2]\n", "line 7: objects[0].goal: repeated key"),
        (YAML + "    sise: 2\n", "line 7: objects[0].sise: unknown key; did you mean 'size'?"),
        (YAML + "clearance: .nan\n", "line 7: clearance: must be a number"),
        (YAML[:-3], "line 6: not valid YAML"),
        (YAML.replace("    goal", "\tgoal"), "indent with spaces"),
        ('{"name": "a",\n "name": "b"}', "line 2: name: repeated key"),
        ('{"name": "a",\n\t"clearance":\n NaN}', "line 2: clearance: must be a number"),
        ('{"name": "a",\n "workspace": {"wid', "line 2: not valid JSON: it ends too early"),
        ('{"name": "a"\n "clearance": 1}', "line 2, column 2: not valid JSON"),
        ('{"name": "\\ud800"}', "half of a Unicode character"),
    ],
)
def test_a_broken_file_is_refused_with_its_line_and_cause(refusal, content, message):
    assert message in refusal(content)


def test_every_bad_line_of_a_batch_is_reported(data, refusal):
    good, bad = json.dumps(data), json.dumps({**data, "clearance": -1})
    lines = refusal("\n".join([good, bad, "", good, bad, good[:-20]])).splitlines()
    assert [line.split(", line ")[1][0] for line in lines] == ["2", "5", "6"]


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    for path in (tmp_path / "absent.json", tmp_path):
        with pytest.raises(InputError, match="cannot read"):
            load_scenes(path)


def test_a_scene_is_not_taken_for_a_plan(data, refusal):
    assert "this is a scene, not a plan" in refusal(data, load_plans)


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(25))
HOSTILE = {
    "deep JSON": ('{"meta": ' + "[" * 100_000, "nested deeper"),
    "deep closed JSON": ('{"meta": ' + "[" * 100 + "]" * 100 + "}", "nested deeper"),
    "deep YAML": ("meta: " + "[" * 100_000, "nest"),
    "many values": ('{"meta": [' + "[]," * 1_600_000 + "[]]}", "limit of 1,500,000 values"),
    "alias bomb": (BOMB, "aliases expanded"),
    "long alias": (f"a: &a {'x' * 100_000}\nb: [{'*a,' * 1000}]", "aliases expanded"),
    "alias cycle": ("a: &a [*a]", "an alias must come after"),
    "long hexadecimal": ("clearance: 0x" + "f" * 10_000, "too many digits"),
    "long number": ('{"clearance": ' + "9" * 10_000 + "}", "too many digits"),
    "long YAML number": ("a: 1\nb: " + "9" * 10_000, "line 2: not valid YAML: a number has too"),
    "endless faults": ('{"a": 1}\n' * 100_000, "and more faults"),
}


@pytest.mark.parametrize(("content", "message"), HOSTILE.values(), ids=HOSTILE)
def test_a_file_beyond_the_limits_is_refused(refusal, content, message):
    assert message in refusal(content)


def test_a_file_over_64_mib_is_refused(write):
    path = write("")
    with path.open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="64 MiB"):
        load_scenes(path)


def read_options(path):
    return load_config(path, Options)


@pytest.mark.parametrize("habit", HABITS.values(), ids=HABITS)
def test_a_config_sets_nested_values_and_keeps_other_defaults(write, habit):
    path = write(habit("candidates: 1e3\nwithout: [policy]\nsearch:\n  cell: 0.01\n"))
    expected = Options(candidates=1000, without=("policy",), search=SearchSettings(cell=0.01))
    assert read_options(path) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "search:\n  iteration: 5",
            "line 2: search.iteration: unknown key; did you mean 'iterations'",
        ),
        ("seed: 1\nseed: 2", "line 2: seed: repeated key"),
        ("seed: 1.5", "seed: must be a whole number, not 1.5"),
        ("seed: true", "seed: must be a whole number, not True"),
        ("fallback: maybe", "fallback: must be true or false"),
        ("time_limit: .inf", "time_limit: must be a number, not inf"),
        ("seed: 1\nsearch: {cell: 9}", "line 2: search: cell must be a number from"),
        ("seed: 1\n---\nseed: 2", "holds 2 sets of settings"),
    ],
)
def test_a_bad_config_is_refused_with_its_line_and_cause(refusal, content, message):
    assert message in refusal(content, read_options)
