"""Real headless Chromium."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
PATIENCE = 30_000  # milliseconds, for a busy machine

expect.set_options(timeout=PATIENCE)


@contextmanager
def chromium(**settings):
    executable = next(filter(None, map(shutil.which, BROWSERS)), None)
    if executable is None:
        give_up = pytest.fail if os.environ.get("MULTIPUSH_REQUIRE_BROWSER") else pytest.skip
        give_up("there is no Chromium on the PATH")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # root cannot have the sandbox
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(
            executable_path=executable, args=OFFLINE, chromium_sandbox=not is_root
        )
        yield launched.new_context(**settings)
        launched.close()
