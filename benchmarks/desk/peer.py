"""The least that a server can do: a FastAPI app whose answer is always the same so many bytes."""

import sys

import uvicorn
from fastapi import FastAPI, Response


def main(size: int, port: int) -> None:
    app, body = FastAPI(), b"0" * size

    @app.get("/api/{anything}")
    async def answer() -> Response:
        return Response(body, media_type="application/json")

    uvicorn.run(app, host="127.0.0.1", port=port, log_level="error")


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[-1]))
