"""Keep a library's UDP sockets to 127.0.0.1.

Cyclone DDS receives on every address, whichever interface it is given, and has no setting for that.
On Linux, connecting such a socket to port 0 of 127.0.0.1 narrows it to that address, at both ends.
"""

from __future__ import annotations

import socket
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import psutil

from planner_np.base.errors import InputWarning
from planner_np.execution.live.discovery import LOOPBACK


@contextmanager
def new_sockets_on_loopback() -> Iterator[None]:
    """Those that the block opens."""
    before = _open_to_all()
    yield
    if not sys.platform.startswith("linux"):
        text = f"on this system, DDS sends only to {LOOPBACK}, but its ports are open to all"
        warnings.warn(text, InputWarning, stacklevel=1)
        return
    for descriptor in _open_to_all() - before:
        with socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_DGRAM) as duplicate:
            duplicate.connect((LOOPBACK, 0))


def _open_to_all() -> set[int]:
    sockets = psutil.Process().net_connections("udp4")
    return {each.fd for each in sockets if each.laddr and each.laddr.ip == "0.0.0.0"}
