"""A port that any system can open, with a Python function at its far end."""

import socket
from contextlib import contextmanager, suppress
from threading import Event, Thread


@contextmanager
def far_end(answer):
    """Gives the port's name. Whatever arrives there, `answer` is sent back for it."""
    done = Event()

    def serve():
        while not done.is_set():
            with suppress(TimeoutError, ConnectionError), server.accept()[0] as host:
                host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
                while received := host.recv(4096):
                    host.sendall(answer(received))

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(0.02)
        (thread := Thread(target=serve, daemon=True)).start()
        try:
            yield f"socket://127.0.0.1:{server.getsockname()[1]}"
        finally:
            done.set()
            thread.join(5)
