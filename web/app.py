"""The Bottle app."""

from collections.abc import Callable
from typing import cast
from wsgiref.types import WSGIApplication

import bottle


def create_app(is_healthy: Callable[[], bool]) -> WSGIApplication:
    def healthz() -> str:
        healthy = is_healthy()
        bottle.response.status = 200 if healthy else 503
        bottle.response.content_type = "text/plain; charset=utf-8"
        bottle.response.set_header("Cache-Control", "no-store")
        return "ok\n" if healthy else "not ready\n"

    app = bottle.Bottle()
    app.get("/healthz", callback=healthz)
    return cast(WSGIApplication, app)
