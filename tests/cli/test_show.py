import os
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "configs" / "examples"


@pytest.mark.parametrize(
    ("name", "shown"),
    [("office", "cells of 0.05 m"), ("delivery", "6 objects"), ("sorting", "yellow-4")],
)
def test_show_draws_the_examples_and_their_map(name, shown, multipush, folder):
    assert multipush(f"show '{EXAMPLES / name}.yaml' --out picture.svg").exit_code == 0
    assert shown in (folder / "picture.svg").read_text("utf-8")


def test_show_draws_the_state_at_a_time(multipush, folder):
    assert multipush("show plan.json --time 12.5 --out plan.svg").exit_code == 0
    assert ">12.5 s<" in (folder / "plan.svg").read_text("utf-8")


def test_a_map_has_no_time(multipush):
    result = multipush(f"show '{EXAMPLES / 'office.yaml'}' --time 3 --out map.png")
    assert result.exit_code == 2
    assert "is a map" in result.stderr


def test_a_maps_image_points_to_its_yaml(multipush):
    result = multipush(f"show '{EXAMPLES / 'office.png'}' --out map.png")
    assert result.exit_code == 2
    assert "give the YAML file" in result.stderr


@pytest.mark.skipif(not Path("/dev/fd").exists(), reason="pipes have no paths here")
def test_show_reads_a_pipe(multipush, folder):
    source, sink = os.pipe()
    os.write(sink, (folder / "scene.yaml").read_bytes())
    os.close(sink)
    result = multipush(f"show /dev/fd/{source} --out scene.html")
    os.close(source)
    assert result.exit_code == 0
