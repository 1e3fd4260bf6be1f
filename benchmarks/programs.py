"""Starts private copies of the servers that benchmarks and tests need."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path


def free_port() -> int:
    """Left in TIME_WAIT: for a minute a server can still take it, but the kernel gives it to nobody else."""
    with socket.create_server(("127.0.0.1", 0)) as probe, socket.create_connection(probe.getsockname()):
        probe.accept()[0].close()
        return int(probe.getsockname()[1])


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def find_program(name: str) -> str:
    folders = [os.environ["PATH"], "/usr/sbin", *map(str, Path("/usr/lib/postgresql").glob("*/bin"))]
    if not (path := shutil.which(name, path=os.pathsep.join(folders))):
        raise FileNotFoundError(f"{name} is not installed")
    return path


@contextlib.contextmanager
def listening(command: list[str], port: int) -> Iterator["subprocess.Popen[bytes]"]:
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            while not is_listening(port):
                if process.poll() is not None:
                    raise ChildProcessError(f"{command[0]} ended with status {process.returncode}")
                time.sleep(0.05)
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def mosquitto() -> Iterator[int]:
    """Gives its port."""
    port = free_port()
    with tempfile.NamedTemporaryFile("w") as settings:
        print(
            f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true",
            file=settings,
            flush=True,
        )
        with listening([find_program("mosquitto"), "-c", settings.name], port):
            yield port


@contextlib.contextmanager
def postgres() -> Iterator[str]:
    """Gives its address."""
    port, user = free_port(), "postgres" if os.geteuid() == 0 else None  # it will not run as root
    with tempfile.TemporaryDirectory(prefix="heartgate-postgres-") as folder:
        if user:
            shutil.chown(folder, user)

        def run(program: str, *arguments: str) -> None:
            command = [find_program(program), "-D", folder, *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        run("initdb", "--no-sync", "--auth=trust", "--username=heartgate", "--encoding=UTF8", "--locale=C")
        run("pg_ctl", "start", "--wait", "-l", f"{folder}/log", "-o", f"-h 127.0.0.1 -p {port} -k {folder}")
        try:
            yield f"postgresql://heartgate@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "stop", "-m", "immediate")


def peak_kb(pid: int) -> int:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) for line in lines if line.startswith("VmHWM")), 0)
