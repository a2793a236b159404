"""A matrix product's last bits depend on BLAS's threads, and one bit can change a plan."""

import ast
from pathlib import Path

import planner_np

PLANNING = ("geometry", "model", "motion", "rules", "seed")
BLAS = {"dot", "einsum", "inner", "linalg", "matmul", "tensordot", "vdot", "vecdot"}


def test_planning_never_calls_blas():
    root = Path(planner_np.__file__).parent
    paths = [path for folder in PLANNING for path in (root / folder).rglob("*.py")]
    calls = [
        f"{path.name}:{node.lineno}"
        for path in paths
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(getattr(node, "op", None), ast.MatMult) or getattr(node, "attr", "") in BLAS
    ]
    assert paths and calls == []
