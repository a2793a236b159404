"""Nothing that Windows or macOS lacks is imported as a module loads."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[2]
UNIX_ONLY = {"resource", "fcntl", "termios", "tty", "pty", "pwd", "grp", "posix", "curses"}


def test_no_module_imports_what_only_unix_has():
    found = []
    for path in (*ROOT.glob("planner_np/**/*.py"), *ROOT.glob("multipush_jax/**/*.py")):
        for node in ast.parse(path.read_text("utf-8")).body:
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = {getattr(node, "module", None), *(each.name for each in node.names)}
                found += [(path.name, name) for name in names & UNIX_ONLY]
    assert found == []
