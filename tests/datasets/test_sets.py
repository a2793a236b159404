"""Scene sets, the seed cache, and `multipush generate`."""

from dataclasses import replace

import pytest
from click.testing import CliRunner

from multipush_jax.cli import main
from planner_np.base.errors import InputError
from planner_np.datasets import (
    SETS,
    DataConfig,
    SetConfig,
    cache,
    cached_seed_plan,
    draw_scene,
    generate_set,
)
from planner_np.files import load_scenes
from planner_np.seed import NoSeedPlan, find_seed_plan
from planner_np.workers import open_pool

TINY = DataConfig(objects=(2, 3), **dict.fromkeys(SETS, SetConfig(nominal=2, variants=1)))


def generate(config, name, workers=1, cluster=None):
    with open_pool(workers, cluster) as pool:
        return generate_set(config, name, pool)


@pytest.fixture
def searched(monkeypatch, tmp_path):
    """The scenes whose seed was searched for, from an empty cache; "refused" ones have none."""
    scenes = []

    def search(scene, team):
        scenes.append(scene)
        if scene.name == "refused":
            raise NoSeedPlan("b1 is walled in", ("b1",))
        return find_seed_plan(scene, team=team)

    monkeypatch.setattr(cache, "find_seed_plan", search)
    monkeypatch.setattr(cache, "cache_directory", lambda name: tmp_path / name)
    return scenes


def test_the_default_sizes_are_the_papers():
    config = DataConfig()
    sizes = [getattr(config, name) for name in SETS]
    totals = [len(config.objects) * size.nominal * (1 + size.variants) for size in sizes]
    assert totals == [10_400, 480, 400, 400]


def test_no_two_sets_share_a_scene():
    scenes = [scene for name in SETS for scene in generate(TINY, name).scenes]
    assert len({scene.objects[0].start for scene in scenes}) == len(scenes) == 4 * 8


def test_only_the_unseen_set_has_the_other_room():
    widths = {name: generate(TINY, name).scenes[0].workspace.width for name in SETS}
    assert widths == {"train": 4.5, "validation": 4.5, "test": 4.5, "test_unseen": 5.0}


def test_a_smaller_set_is_part_of_the_larger():
    small = generate(replace(TINY, objects=(3,), train=SetConfig(1, 0)), "train")
    assert small.scenes[0] in generate(TINY, "train").scenes


def test_a_cluster_generates_the_same_set(cluster):
    assert generate(TINY, "test", cluster=cluster) == generate(TINY, "test")


def test_draws_without_a_seed_are_counted_and_replaced(monkeypatch):
    outcomes = iter([False, False, True, False, True])

    def seed_or_not(scene):
        if not next(outcomes):
            raise NoSeedPlan("b1 is walled in", ("b1",))

    monkeypatch.setattr("planner_np.datasets.sets.cached_seed_plan", seed_or_not)
    drawn = generate(DataConfig(objects=(2,), test=SetConfig(1, 1)), "test")
    assert (len(drawn.scenes), drawn.discarded_nominal, drawn.discarded_variants) == (2, 2, 1)


def test_generation_gives_up_where_nothing_has_a_seed(monkeypatch):
    def no_seed(scene):
        raise NoSeedPlan("b1 is walled in", ("b1",))

    monkeypatch.setattr("planner_np.datasets.sets.cached_seed_plan", no_seed)
    with pytest.raises(InputError, match="none of 20 draws has a seed"):
        generate(TINY, "test")


def test_a_seed_is_found_once_for_all_teams_and_names(searched):
    scene = draw_scene(0, 2)
    first = cached_seed_plan(scene)
    assert cached_seed_plan(replace(scene.with_team(2), name="other")).makespan == first.makespan
    assert searched == [scene]


def test_another_scene_or_planner_version_is_searched_anew(searched, monkeypatch):
    scene = draw_scene(0, 2)
    cached_seed_plan(scene)
    cached_seed_plan(replace(scene, clearance=0.04))
    monkeypatch.setattr(cache, "SEED_VERSION", "next")
    cached_seed_plan(scene)
    assert len(searched) == 3


def test_a_seed_for_the_whole_team_is_not_shared_with_another_team(searched):
    scene = draw_scene(0, 2, robots=2)
    for width in (0.2, 0.25, 0.25):
        robots = scene.robots[0], replace(scene.robots[1], model={"width": width})
        assert cached_seed_plan(replace(scene, robots=robots)).is_team
    assert len(searched) == 2


def test_a_failure_is_remembered_with_its_reason(searched):
    for _ in range(2):
        with pytest.raises(NoSeedPlan) as failure:
            cached_seed_plan(replace(draw_scene(0, 2), name="refused"))
        assert (failure.value.reason, failure.value.at_fault) == ("b1 is walled in", ("b1",))
    assert len(searched) == 1


def test_a_damaged_entry_is_replaced(searched, tmp_path):
    scene = draw_scene(0, 2)
    makespan = cached_seed_plan(scene).makespan
    (entry,) = tmp_path.rglob("*.pickle")
    entry.write_bytes(entry.read_bytes()[:50])
    assert cached_seed_plan(scene).makespan == cached_seed_plan(scene).makespan == makespan
    assert len(searched) == 2


def test_an_unwritable_cache_only_costs_time(searched, tmp_path):
    (tmp_path / "seeds").write_text("a file where the folder belongs")
    scene = draw_scene(0, 2)
    assert cached_seed_plan(scene).makespan == cached_seed_plan(scene).makespan
    assert len(searched) == 2


def test_generate_writes_the_named_sets_and_reports_discards(tmp_path):
    (tmp_path / "data.yaml").write_text("objects: [2, 3]\ntest: {nominal: 2, variants: 1}\n")
    flags = ["--config", str(tmp_path / "data.yaml"), "--out", str(tmp_path), "--workers", "1"]
    result = CliRunner().invoke(main, ["generate", "test", *flags])
    drawn = generate(TINY, "test")
    assert tuple(load_scenes(tmp_path / "test.jsonl")) == drawn.scenes
    assert (
        f"8 scenes; discarded for having no seed plan: {drawn.discarded_nominal} " in result.stdout
    )


def test_generate_refuses_an_unknown_set():
    result = CliRunner().invoke(main, ["generate", "tests"])
    assert result.exit_code == 2
    assert "there is no set 'tests'" in result.stderr
