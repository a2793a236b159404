"""Metrics, tables and the journal, on results worked out by hand."""

import csv
import io
import math
from pathlib import Path

import pytest

from multipush_jax.evaluate.config import Contender, EvaluationConfig
from multipush_jax.evaluate.figures import makespan_against_time
from multipush_jax.evaluate.results import Case, Journal, Measures, Result, to_csv
from multipush_jax.evaluate.summary import estimate, summarize
from multipush_jax.evaluate.tables import infeasible_table, makespan_table
from planner_np.base.errors import InputError
from planner_np.files.config import load_config
from planner_np.search.options import Options

CONFIGS = sorted(Path(__file__).parents[2].glob("configs/evaluate-*.yaml"))
AWKWARD = r"=[a|b] <i>$\x$ 5% & _c_"


def case(number, nominal=None):
    return Case("test", number, f"scene-{number}", str(nominal or number), 8, 400.0)


def measures(makespan, seconds=1.0, evaluations=1, infeasible=0):
    return Measures(makespan, None, seconds, 0.0, evaluations, infeasible, None)


def comparison(name="LNS"):
    """GREEDY fails on the third scene, which therefore counts for no relative makespan."""
    greedy = [measures(100), measures(200), measures(None)]
    other = [measures(90, 1, 20, 5), measures(140, 2, 20, 10), measures(999, 6, 10, 0)]
    results = [
        Result(case(number + 1), 3, contender, measured)
        for contender, own in {"GREEDY": greedy, name: other}.items()
        for number, measured in enumerate(own)
    ]
    contenders = (Contender("GREEDY", Options("greedy")), Contender(name, Options("lns")))
    return results, EvaluationConfig(contenders=contenders)


def test_an_interval_of_independent_scenes_is_students():
    value, margin = estimate((case(number), number, 1) for number in (1, 2, 3))
    assert (value, margin) == pytest.approx((2, 4.3027 / math.sqrt(3)), abs=1e-4)


def test_copies_of_a_scene_do_not_narrow_the_interval():
    once = [(case(number), number, 1) for number in (1, 2, 3)]
    copies = [(case(10 * number, nominal=number), number, 1) for number in (1, 2, 3)]
    assert estimate(once + copies) == pytest.approx(estimate(once))


def test_ratios_cover_the_common_scenes_and_the_rest_cover_all():
    greedy, lns = summarize(comparison()[0], "GREEDY")
    assert lns.common == 2
    assert lns.vs_baseline.value == pytest.approx((0.9 + 0.7) / 2)
    assert lns.vs_seed.value == pytest.approx((90 + 140) / 800)
    assert lns.planning_seconds.value == 3
    assert (greedy.success.value, lns.success.value) == pytest.approx((2 / 3, 1))


def test_a_figure_that_varies_only_by_rounding_has_no_interval():
    makespans = [400.0, math.nextafter(400.0, 500), math.nextafter(400.0, 300)]
    results = [Result(case(n + 1), 3, "GREEDY", measures(each)) for n, each in enumerate(makespans)]
    config = EvaluationConfig(contenders=(Contender("GREEDY", Options("greedy")),))
    (row,) = makespan_table(results, config).rows
    assert row[4:6] == ["1.000", "1.000"]


def test_infeasible_evaluations_are_pooled_over_scenes():
    ((name, block, overall),) = infeasible_table(*comparison()).rows
    assert (name, block.split()[0], overall) == ("LNS", "30.0", block)


def test_without_a_common_scene_there_is_no_ratio_and_no_plot():
    results, config = comparison()
    results = [result for result in results if result.case.number == 3]
    assert [row[4] for row in makespan_table(results, config).rows] == ["–", "–"]
    assert makespan_against_time(list(summarize(results, "GREEDY")), config) is None


def test_a_name_stays_text_in_every_output():
    results, config = comparison(AWKWARD)
    table = makespan_table(results, config)
    assert r"=\[a\|b\] \<i\>\$\\x\$ 5% \& \_c\_" in table.markdown()
    assert r"={[}a\textbar{}b] \ensuremath{<}i\ensuremath{>}\$\textbackslash{}x\$" in table.latex()
    assert r"5\% \& \_c\_" in table.latex()
    assert list(csv.DictReader(io.StringIO(to_csv(results))))[-1]["contender"] == f"'{AWKWARD}"
    assert makespan_against_time(list(summarize(results, "GREEDY")), config).startswith(b"\x89PNG")


def test_a_journal_cut_off_anywhere_loses_only_its_last_entry(tmp_path):
    path = tmp_path / "journal.jsonl"
    Journal(path).add("a", measures(1.5))
    first = path.stat().st_size
    Journal(path).add("b", measures(None))
    whole = path.read_bytes()
    for size in range(first, len(whole)):
        path.write_bytes(whole[:size])
        Journal(path).add("c", measures(2.5))
        assert Journal(path).entries == {"a": measures(1.5), "c": measures(2.5)}


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.stem)
def test_shipped_configs_have_their_baseline_in_every_team(path):
    config = load_config(path, EvaluationConfig)
    teams = {size for size, contender in config.entries if contender.name == config.baseline}
    assert teams == set(config.robots)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("contenders: [{name: GREEDY}, {name: GREEDY}]", "two contenders are named 'GREEDY'"),
        ("contenders: [{name: ours}]", "baseline must name a contender"),
        ("sets: [tests]", "there is no set 'tests'"),
        ("robots: [0]", "from 1 to 100"),
        ("robots: []", "at least one"),
        ("scenes: 0", "scenes must be"),
        ("data: {objects: [8, 8]}", "different counts"),
        ("data: {room: [1, 5]}", "each side of room"),
    ],
)
def test_an_unusable_config_is_refused(tmp_path, text, message):
    (tmp_path / "config.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_config(tmp_path / "config.yaml", EvaluationConfig)
