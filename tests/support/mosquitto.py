"""A real Mosquitto on a free loopback port, watched by the real mosquitto_sub."""

import getpass
import json
import signal
import subprocess
from pathlib import Path

from benchmarks.programs import free_port, is_listening
from tests.support.programs import require, wait_until

DEPLOY = Path(__file__).parents[2] / "deploy"


class Mosquitto:
    def __init__(self, folder):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.folder = folder
        self._address = ["-h", "127.0.0.1", "-p", str(self.port), "-q", "1"]
        self._server = None
        self._subscribers = []

    def start(self, login=None, more=()):
        lines = [f"listener {self.port} 127.0.0.1", f"user {getpass.getuser()}"]
        if login:
            passwords = self.folder / "passwords"
            subprocess.run([require("mosquitto_passwd"), "-c", "-b", passwords, *login], check=True)
            lines.append(f"password_file {passwords}")
            self._address += ["-u", login[0], "-P", login[1]]
        else:
            lines.append("allow_anonymous true")
        lines += ["max_queued_messages 0", *more]
        settings = self.folder / "mosquitto.conf"
        settings.write_text("\n".join(lines) + "\n")
        self.start_on(settings)

    def start_as_deployed(self, gateway_id):
        """Anew, with our own settings and access rules. Gives the file of those."""
        passwords, rules = self.folder / "heartgate.passwords", self.folder / "heartgate.acl"
        passwords.write_text(f"{gateway_id}:pw\n{gateway_id}-phone:pw\nother:pw\nhomeassistant:pw\n")
        subprocess.run([require("mosquitto_passwd"), "-U", passwords], check=True)
        rules.write_text((DEPLOY / "mosquitto.acl").read_text().replace("bedside", gateway_id))
        text = (DEPLOY / "mosquitto.conf").read_text().replace("/etc/mosquitto", str(self.folder))
        text = (
            text.replace("listener 1883", f"listener {self.port} 127.0.0.1") + f"user {getpass.getuser()}\n"
        )
        (settings := self.folder / "deployed.conf").write_text(text)
        self._address += ["-u", "homeassistant", "-P", "pw"]
        self.stop()
        self.start_on(settings)
        return rules

    def reload(self):
        self._server.send_signal(signal.SIGHUP)

    def start_on(self, settings):
        self._server = subprocess.Popen([require("mosquitto"), "-c", settings], stderr=subprocess.DEVNULL)
        wait_until(lambda: is_listening(self.port))

    def stop(self, gently=False):
        if self._server:
            self._server.send_signal(signal.SIGTERM if gently else signal.SIGKILL)
            self._server.wait()

    def close(self):
        for subscriber in self._subscribers:
            subscriber.kill()
            subscriber.wait()
        self.stop()

    def publish(self, topic, payload, retain=False):
        command = [require("mosquitto_pub"), *self._address, "-t", topic, "-m", payload]
        subprocess.run(command + ["-r"] * retain, check=True)

    def subscribe(self, lasting=False):
        path = self.folder / f"received-{len(self._subscribers)}.jsonl"
        self.publish("homeassistant/ready", "yes", retain=True)
        with path.open("w") as file:
            command = [
                require("mosquitto_sub"),
                *self._address,
                "-t",
                "heartgate/#",
                "-t",
                "homeassistant/#",
                "-F",
                "%j",
                *(["-c", "-i", "phone"] if lasting else []),
            ]
            self._subscribers.append(subprocess.Popen(command, stdout=file))
        received = Received(path)
        wait_until(lambda: received.on("ready"))
        return received


class Received:
    def __init__(self, path):
        self._path = path

    def on(self, name):
        messages = map(json.loads, self._path.read_text().split("\n")[:-1])
        return [message for message in messages if message["topic"].split("/", 2)[-1] == name]

    def json(self, name):
        return [json.loads(message["payload"]) for message in self.on(name)]

    def statuses(self):
        return [message["payload"] for message in self.on("status")]
