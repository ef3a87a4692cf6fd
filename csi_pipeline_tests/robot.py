"""A stand-in on loopback for a WeCom or DingTalk robot, which refuses with status 200 and an errcode."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer


class Robot(HTTPServer):
    is_chat, limit, quota, status = True, 2048, 1000, 200

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/send?key=made-up-token"
        self.paths, self.bodies = [], []  # of every request; of those that were accepted

    @property
    def lines(self):
        return [line for body in self.bodies for line in body["text"]["content"].split("\n")[1:]]

    def errcode(self, body):
        if self.is_chat and body.get("msgtype") != "text":
            return 40008
        if self.is_chat and len(body["text"]["content"].encode()) > self.limit:
            return 40058
        if len(self.bodies) >= self.quota:
            return 45009
        self.bodies.append(body)
        return 0


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.paths.append(self.path)
        code = self.server.errcode(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(self.server.status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(json.dumps({"errcode": code, "errmsg": f"for {self.path}"}).encode())

    def log_message(self, *args):
        pass


@contextmanager
def robot(monkeypatch):
    with Robot() as server:
        monkeypatch.setenv("CSI_WEBHOOK_URL", server.url)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
