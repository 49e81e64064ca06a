import pytest
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route
from starlette.testclient import TestClient

from ridgecast.flows.runtime import busy_retries


@pytest.mark.parametrize(("failures", "status"), [(0, 200), (5, 200), (99, 503)])
def test_a_write_that_meets_a_locked_database_is_tried_again(failures, status, monkeypatch):
    monkeypatch.setattr(busy_retries, "_BUSY_SECONDS", 0)
    bodies = []

    async def write(request):
        bodies.append(await request.body())
        if len(bodies) <= failures:
            raise TimeoutError("database is locked")
        return Response(bodies[-1])

    # As Prefect's server does, it turns the error into a 503.
    app = Starlette(
        routes=[Route("/", write, methods=["POST"])],
        exception_handlers={Exception: lambda *_: Response(b"run", 503)},
    )
    client = TestClient(busy_retries.patient(app), raise_server_exceptions=False)
    answer = client.post("/", content=b"run")
    assert (answer.status_code, answer.content) == (status, b"run")
    assert bodies == [b"run"] * (min(failures, 20) + 1)
