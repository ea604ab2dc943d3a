"""A folder served on this machine, in place of the hosts of other people's data."""

import contextlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler


@contextlib.contextmanager
def serving(folder, monkeypatch):
    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            server.asked.append(self.path)

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        server.asked, server.address = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
