"""A real ntfy server on a free loopback port, and what a phone does with its messages."""

import contextlib
import json
import subprocess
import time
import urllib.request

from benchmarks.programs import free_port, listening
from tests.support.programs import require


class Ntfy:
    def __init__(self, port, settings):
        self.address, self._settings, self.login = f"127.0.0.1:{port}", settings, {}

    def url(self, topic="s3cret", login=""):
        return f"ntfy://{login}{self.address}/{topic}"

    def messages(self, topic="s3cret"):
        request = urllib.request.Request(f"http://{self.address}/{topic}/json?poll=1", headers=self.login)
        with urllib.request.urlopen(request) as answer:
            return [json.loads(line) for line in answer]

    def waiting(self, topic="s3cret"):
        with urllib.request.urlopen(f"http://{self.address}/{topic}/json?poll=1&sched=1&since=1s") as answer:
            return [each for each in map(json.loads, answer) if each["time"] > time.time() + 1]

    def rings(self, topic="s3cret"):
        return [each for each in self.messages(topic) if each.get("priority") == 5]

    def post(self, topic, text):
        urllib.request.urlopen(f"http://{self.address}/{topic}", text.encode()).close()

    def press(self, message):
        (button,) = message["actions"]
        assert (button["action"], button["label"]) == ("http", "Acknowledge")
        urllib.request.urlopen(button["url"], button["body"].encode()).close()

    def manage(self, command, *arguments):
        whole = [require("ntfy"), command, "--config", self._settings, *arguments]
        subprocess.run(whole, check=True, capture_output=True, env={"NTFY_PASSWORD": "pw"})


@contextlib.contextmanager
def ntfy_server(folder, **settings):
    """The tests' own polling must not use up the limit on requests, nor lock a cache in memory (ntfy 561)."""
    port, path = free_port(), folder / "ntfy.yml"
    usual = {"listen_http": f"127.0.0.1:{port}", "visitor_request_limit_burst": 100_000}
    usual |= {"cache_file": folder / "ntfy.db", "cache_startup_queries": "pragma journal_mode = WAL"}
    settings = usual | {"visitor_message_daily_limit": 250} | settings
    path.write_text("".join(f"{name.replace('_', '-')}: {value}\n" for name, value in settings.items()))
    with listening([require("ntfy"), "serve", "--config", str(path)], port):
        yield Ntfy(port, path)
