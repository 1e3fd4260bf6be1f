"""A real server process, on SQLite or on a PostgreSQL that the tests start."""

import json
import secrets
import subprocess
import urllib.error
import urllib.request

from benchmarks.programs import free_port, is_listening
from gateway.server import accounts
from gateway.server.backend import open_backend
from gateway.settings.sections import SyncSettings
from gateway.sync.server_address import ServerAddress
from tests.support.programs import HEARTGATE, wait_until


def new_postgres_database(url):
    import psycopg

    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {(name := f'test_{secrets.token_hex(4)}')}")
    return f"{url.rpartition('/')[0]}/{name}"


class Server:
    def __init__(self, place):
        self.place, self.port, self._process = place, free_port(), None
        self.url = f"http://127.0.0.1:{self.port}"

    def start(self, *options):
        self._process = subprocess.Popen(
            [*HEARTGATE, "server", "--db", self.place, "--port", str(self.port), *options]
        )
        wait_until(lambda: is_listening(self.port))

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    def do(self, work, *arguments):
        with open_backend(self.place) as backend, backend.transaction() as sql:
            return work(sql, *arguments)

    def add_gateway(self, name):
        return ServerAddress.from_settings(
            SyncSettings(url=self.url, token=self.do(accounts.add_gateway, name)), name
        )

    def ask(self, path, token, body=None, **headers):
        """The status and the reply."""
        headers |= {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        try:
            response = urllib.request.urlopen(urllib.request.Request(self.url + path, body, headers))
        except urllib.error.HTTPError as refusal:
            response = refusal
        with response:
            is_json = response.headers.get_content_type() == "application/json"
            return response.status, json.load(response) if is_json else response.read()
