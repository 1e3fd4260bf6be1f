"""A local stand-in for an ntfy that hangs or fails, and for a heartbeat's watcher."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.is_answering.wait()
        status = self.server.status
        kept = self.server.messages if status == 200 else self.server.refused
        kept.append(message | {"priority": self.headers.get("X-Priority")})
        self._reply(status)

    def do_GET(self):
        if self.path != "/ping":
            return self._reply(404)
        self.server.calls.append(self.path)
        return self._reply(self.server.status)

    def _reply(self, status):
        self.send_response(status)
        self.send_header("Content-Length", "2")
        self.end_headers()
        self.wfile.write(b"{}")

    def log_message(self, *_):
        pass


class PushService(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.messages, self.refused, self.calls, self.status = [], [], [], 200
        self.is_answering = threading.Event()
        self.is_answering.set()
        self.address = f"127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def url(self, topic="s3cret-topic"):
        return f"ntfy://{self.address}/{topic}?mode=private"

    def to(self, topic):
        return [message for message in self.messages if message["topic"] == topic]

    def __exit__(self, *_):
        self.is_answering.set()
        self.shutdown()
        self.server_close()
