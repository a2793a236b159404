"""The editor's server. It answers only its own page, on this machine."""

from __future__ import annotations

import json
import secrets
from typing import Any

from flask import Flask, Response, abort, request
from werkzeug.serving import WSGIRequestHandler, make_server

from multipush_jax.editor.folder import Conflict, Folder
from multipush_jax.editor.planner import Search
from multipush_jax.editor.review import review, setting
from planner_np.base.errors import InputError
from planner_np.files.text import MAX_BYTES
from planner_np.model.scene import Scene
from planner_np.search.options import Options
from planner_np.view import page
from planner_np.view.actors import actors_of
from planner_np.view.storyboard import storyboard

HOST = "127.0.0.1"
HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "SAMEORIGIN",
}


class Editor:
    """Every path begins with a random token, which only the link holds."""

    def __init__(self, folder: Folder) -> None:
        self._folder, self._token = folder, secrets.token_urlsafe(24)
        app = Flask(__name__, static_folder="assets", static_url_path=f"/{self._token}")
        app.config["MAX_CONTENT_LENGTH"] = MAX_BYTES
        app.before_request(self._guard)
        app.after_request(_with_headers)
        app.register_error_handler(InputError, _refusal)
        pages: dict[str, Any] = {
            "": lambda: app.send_static_file("editor.html"),
            "drawing.js": lambda: Response(page.asset("drawing.js"), mimetype="text/javascript"),
            "floor.css": lambda: Response(page.floor_style(), mimetype="text/css"),
            "plan.html": self._viewer,
        }
        for name, view in pages.items():
            app.add_url_rule(f"/{self._token}/{name}", f"page {name}", view)
        app.add_url_rule(f"/{self._token}/api/<name>", "api", self._call, methods=["POST"])
        self._server = make_server(HOST, 0, app, threaded=True, request_handler=_Quiet)
        self._host = f"{HOST}:{self._server.server_port}"
        self._search = self._spare = Search()

    @property
    def link(self) -> str:
        return f"http://{self._host}/{self._token}/"

    def serve(self) -> None:
        """Until Ctrl-C or `shut_down`."""
        try:
            self._server.serve_forever()
        finally:
            self._search.stop()
            self._spare.stop()

    def shut_down(self) -> None:
        self._server.shutdown()

    def _guard(self) -> None:
        """Another site's page has another origin, or another host if it has rebound its name."""
        own, token = f"http://{self._host}", request.path.split("/")[1]
        is_own = request.headers.get("Host") == self._host and request.origin in (None, own)
        if not (is_own and secrets.compare_digest(token.encode(), self._token.encode())):
            abort(403)

    def _call(self, name: str) -> Response:
        calls: dict[str, Any] = {
            "open": self._open,
            "review": lambda draft: review(self._folder.anchored(draft)),
            "save": self._folder.save,
            "plan": self._plan,
            "progress": self._progress,
            "stop": self._search.stop,
        }
        answer = calls[name](**request.get_json()) if name in calls else abort(404)
        return Response(json.dumps(answer, default=page.rounded), mimetype="application/json")

    def _open(self) -> dict[str, Any]:
        opened = self._folder.open()
        return opened | {"setting": setting(self._folder.anchored(opened["draft"]))}

    def _plan(self, draft: dict[str, Any], time_limit: float | None) -> None:
        job = Scene.from_dict(self._folder.anchored(draft)), Options(time_limit=time_limit)
        last, self._search = self._search, self._ready()
        if last is not self._search:
            last.stop()
        self._search.begin(*job)

    def _ready(self) -> Search:
        if self._spare.state != "ready":
            self._spare = Search()
        return self._spare

    def _progress(self, seen: int) -> dict[str, Any]:
        """With the best plan, if it is not among the first `seen`."""
        state, plans, plan = self._search.state, self._search.plans, self._search.best
        if not self._search.is_running:
            self._ready()
        if plan is None or plans == seen:
            return {"state": state}
        robots = actors_of(plan)[0] if plan.solved else ()
        best = {
            "number": plans,
            "solved": plan.solved,
            "words": f"Makespan {plan.makespan:.1f} s" if plan.solved else plan.reason,
            "at_fault": plan.at_fault,
            "paths": [(robot.path(0, robot.times[-1]), robot.colour) for robot in robots],
        }
        return {"state": state, "best": best}

    def _viewer(self) -> str:
        return page.to_page(storyboard(self._search.best or abort(404)))


class _Quiet(WSGIRequestHandler):
    """The log would hold the token."""

    def log(self, type: str, message: str, *args: Any) -> None:
        pass


def _with_headers(response: Response) -> Response:
    response.headers.update(HEADERS)
    return response


def _refusal(error: InputError) -> tuple[str, int, dict[str, str]]:
    status = 409 if isinstance(error, Conflict) else 400
    return str(error), status, {"Content-Type": "text/plain; charset=utf-8"}
