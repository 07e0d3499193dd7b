"""The process of a Prefect server. Its first line of input says where to listen."""

import json
import socket
import sys

from cohortflow.flows.orphans import end_with_parent


def main() -> None:
    """Serve until told to stop."""
    handle, host, port = json.loads(sys.stdin.readline())
    end_with_parent()

    import uvicorn
    from prefect.server.api.server import create_app

    config = uvicorn.Config(create_app(final=True), host=host, port=port, log_level="warning", timeout_graceful_shutdown=2)
    uvicorn.Server(config).run([socket.socket(fileno=handle)] if handle else None)


if __name__ == "__main__":
    main()
