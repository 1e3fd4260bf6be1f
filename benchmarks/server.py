"""Two server processes on one PostgreSQL, under the steady traffic of a thousand gateways."""

import asyncio
import random
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import aiohttp
import numpy as np

from benchmarks.common import print_table
from benchmarks.programs import free_port, listening, postgres
from benchmarks.service import cpu_s, record_night
from gateway.server import accounts
from gateway.server.backend import open_backend
from gateway.settings.sections import SyncSettings
from gateway.sync import protocol
from gateway.sync.batches import next_batch

GATEWAYS, ROUNDS, HURRY = 1000, 2, 10  # each round comes that many times sooner than a gateway's would
STORE = "0" * 32


def _bodies(database: Path) -> list[bytes]:
    """Each round brings one whole segment of a simulated H10, which is more than the average round does."""
    segments = next_batch(database, 0)[0].segments[:ROUNDS]
    bounds = zip([0, *(each.sequence for each in segments)], segments, strict=False)
    return [
        protocol.pack(
            protocol.Batch(
                after=after, through=each.sequence, segments=[each], former_ids=[each.session.gateway_id]
            )
        )
        for after, each in bounds
    ]


async def _traffic(ports: list[int], tokens: list[str], bodies: list[bytes], every_s: float) -> list[float]:
    rng, delays_ms = random.Random(1), []

    async def gateway(token: str, start: float) -> None:
        for number, body in enumerate(bodies):
            await asyncio.sleep(start + number * every_s - time.monotonic())
            began, url = time.monotonic(), f"http://127.0.0.1:{rng.choice(ports)}{protocol.PATH}/{STORE}"
            headers = {
                "Authorization": f"Bearer {token}",
                "Content-Type": "application/json",
                "Content-Digest": protocol.digest(body),
            }
            async with aiohttp.ClientSession(headers=headers, raise_for_status=True) as client:
                for method, data in (("GET", None), ("POST", body)):
                    async with client.request(method, url, data=data) as response:
                        await response.read()
            delays_ms.append(1000 * (time.monotonic() - began))

    await asyncio.gather(*(gateway(token, time.monotonic() + rng.uniform(0, every_s)) for token in tokens))
    return delays_ms


def load_server(_: Path) -> None:
    with ExitStack() as stack:
        bodies = _bodies(record_night(stack.enter_context(tempfile.TemporaryDirectory()), 600 * (ROUNDS + 1)))
        backend = stack.enter_context(open_backend(url := stack.enter_context(postgres())))
        with backend.transaction() as sql:
            tokens = [accounts.add_gateway(sql, f"g{number}") for number in range(GATEWAYS)]
        ports, command = (
            [free_port(), free_port()],
            [sys.executable, "-m", "gateway", "server", "--db", url, "--port"],
        )
        servers = [stack.enter_context(listening([*command, str(port)], port)) for port in ports]
        before_s = sum(cpu_s(server.pid) for server in servers)
        delays_ms = asyncio.run(_traffic(ports, tokens, bodies, SyncSettings().every_s / HURRY))
        used_s = sum(cpu_s(server.pid) for server in servers) - before_s
        with backend.transaction() as sql:
            stored, kinds, size = sql(
                "SELECT count(*), count(DISTINCT md5(outline || detail)), avg(length(outline || detail)) "
                "FROM segments"
            )[0]
    row = [
        f"{stored} of {GATEWAYS * ROUNDS}",
        kinds == ROUNDS,
        *map(float, np.percentile(delays_ms, [50, 99])),
    ]
    row += [1000 * used_s / len(delays_ms), float(size) / 1000]
    header = ("Segments stored", "All alike", "A sync: median, ms", "p99", "Server CPU, ms", "kB a segment")
    print_table(f"{GATEWAYS} gateways at {HURRY} times their real traffic", header, [row])
