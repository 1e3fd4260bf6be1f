"""The routes for stored nights, which the gateway and the server share."""

import asyncio
import json
import math
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from functools import partial
from itertools import dropwhile, islice
from pathlib import Path
from typing import Any, TypeVar

from aiohttp import web
from sqlite_utils import Database

from gateway.alerts.words import rings_text
from gateway.reports import night_view
from gateway.reports.apnea_history import HISTORY, history, render_history
from gateway.reports.export.formats import export_selection
from gateway.reports.findings import findings
from gateway.reports.month import month_days, month_view, render_month
from gateway.reports.nights import night_names, night_of_alert, select_night
from gateway.reports.oxygen import episodes
from gateway.reports.report import render_report, time_text
from gateway.reports.selection import Selection
from gateway.reports.summary import summarise, trends
from gateway.store.nights import NoSuchNightError, night_bounds
from gateway.store.tags import USUAL_TAGS
from gateway.web.access import RefusalError
from gateway.web.workers import Workers

NIGHTS_A_PAGE = 30
LONGEST_STRIP_S = 120
DOWNLOAD_S = 1800
SUFFIXES = {
    "edf": ".edf",
    "csv": ".csv",
    "rr": "-rr.txt",
    "nn": "-nn.csv",
    "minutes": "-minutes.csv",
    "alerts": "-alerts.csv",
    "oxygen": "-oxygen.csv",
    "episodes": "-episodes.csv",
}

T = TypeVar("T")
# Opens a database that holds a night, or the outline of a month, of `HISTORY` or (None) of a page of nights.
Opener = Callable[[web.Request, str | None], AbstractContextManager[Database]]


class NightsApi:
    def __init__(
        self, opener: Opener, wearer: str | None = None, watch_for: Callable[[], Sequence[str]] = tuple
    ) -> None:
        self._open, self._wearer, self._watch_for = opener, wearer, watch_for
        self._quick, self._slow = Workers(1, 16), Workers(1, 3)

    def add_routes(self, app: web.Application, prefix: str = "") -> None:
        app.router.add_get(f"{prefix}/api/nights", self._list)
        app.router.add_get(f"{prefix}/api/apnea", self._history)
        app.router.add_get(f"{prefix}/api/apnea/report", self._history_report)
        app.router.add_get(f"{prefix}/api/months/{{month}}", self._month)
        app.router.add_get(f"{prefix}/api/months/{{month}}/report", self._month_report)
        for name, handler in {
            "": self._night,
            "/ecg": self._ecg,
            "/report": self._report,
            "/export": self._export,
        }.items():
            app.router.add_get(f"{prefix}/api/nights/{{night}}{name}", handler)

    async def find_alert(self, request: web.Request) -> web.Response:
        """Only for a gateway's own page, whose opener gives every night."""

        def find() -> str:
            with self._open(request, None) as db:
                return night_of_alert(db, request.match_info["id"])

        return web.json_response({"night": await self._quick.run(find)})

    def _of_night(self, request: web.Request, work: Callable[[Selection], T]) -> Callable[[], T]:
        def run() -> T:
            with self._open(request, name := request.match_info["night"]) as db:
                return work(select_night(Selection.whole(db), name))

        return run

    async def _list(self, request: web.Request) -> web.Response:
        if before := request.query.get("before"):
            night_bounds(before)  # refuses what names no night

        def listed() -> list[dict[str, Any]]:
            with self._open(request, None) as db:
                return list(islice(_nights(Selection.whole(db), before), NIGHTS_A_PAGE))

        return web.json_response(await self._quick.run(listed))

    async def _night(self, request: web.Request) -> web.Response:
        def view(night: Selection) -> dict[str, Any]:
            summary, alerts = summarise(night), night_view.alerts(night)
            parts = {"minutes": night_view.minutes, "gaps": night_view.gaps, "pauses": night_view.pauses}
            found = findings(summary, alerts, partial(time_text, night, form="%H:%M %Z"), self._watch_for())
            words = {
                "findings": [each._asdict() for each in found],
                "rings": rings_text(summary["rings_by_kind"]),
            }
            shown = {name: part(night) for name, part in parts.items()}
            lanes = night_view.lanes(night, shown["minutes"], self._watch_for())
            known = (
                tag
                for (tags,) in night.db.execute("SELECT DISTINCT tags FROM tags")
                for tag in json.loads(tags)
            )
            more = {
                "lanes": lanes,
                "episodes": episodes(night),
                "known_tags": [*dict.fromkeys((*USUAL_TAGS, *known))],
            }
            return {"summary": summary, "alerts": alerts} | more | words | shown

        return web.json_response(await self._quick.run(self._of_night(request, view)))

    def _of_month(self, request: web.Request, work: Callable[[Database, str], T]) -> Callable[[], T]:
        def run() -> T:
            with self._open(request, name) as db:
                return work(db, name)

        month_days(name := request.match_info["month"])  # refuses what names no month
        return run

    def _of_history(self, request: web.Request, work: Callable[[Database], T]) -> T:
        with self._open(request, HISTORY) as db:
            return work(db)

    async def _history(self, request: web.Request) -> web.Response:
        return web.json_response(await self._slow.run(partial(self._of_history, request, history)))

    async def _history_report(self, request: web.Request) -> web.Response:
        work = partial(self._of_history, request, partial(render_history, wearer=self._wearer))
        return web.Response(text=await self._slow.run(work), content_type="text/html")

    async def _month(self, request: web.Request) -> web.Response:
        return web.json_response(await self._quick.run(self._of_month(request, month_view)))

    async def _month_report(self, request: web.Request) -> web.Response:
        page = await self._slow.run(
            self._of_month(request, partial(render_month, wearer=self._wearer, watch_for=self._watch_for()))
        )
        return web.Response(text=page, content_type="text/html")

    async def _ecg(self, request: web.Request) -> web.Response:
        start_s = length_s = math.nan
        with suppress(ValueError):
            start_s, length_s = (
                float(request.query.get("from_s", "")),
                float(request.query.get("length_s", "10")),
            )
        if not (math.isfinite(start_s) and 0 < length_s <= LONGEST_STRIP_S):
            raise RefusalError(400, f"give from_s, and a length_s of up to {LONGEST_STRIP_S}")
        strip = self._of_night(request, lambda night: night_view.ecg_strip(night, start_s, length_s))
        return web.json_response(await self._quick.run(strip))

    async def _report(self, request: web.Request) -> web.Response:
        return web.Response(
            text=await self._slow.run(
                self._of_night(
                    request, partial(render_report, wearer=self._wearer, watch_for=self._watch_for())
                )
            ),
            content_type="text/html",
        )

    async def _export(self, request: web.Request) -> web.StreamResponse:
        if (file_format := request.query.get("format", "")) not in SUFFIXES:
            raise RefusalError(400, f"give a format: {', '.join(SUFFIXES)}")
        with self._slow.place(), tempfile.TemporaryDirectory(prefix="heartgate-") as folder:
            out = Path(folder, "export")
            await self._slow.do(
                self._of_night(request, lambda night: export_selection(night, file_format, out))
            )
            name = f"heartgate-{request.match_info['night']}{SUFFIXES[file_format]}"  # checked by now
            headers = {
                "Content-Disposition": f'attachment; filename="{name}"',
                "Content-Type": "application/octet-stream",
            }
            response = web.StreamResponse(headers=headers)
            with await asyncio.to_thread(out.open, "rb") as file, suppress(ConnectionError):
                response.content_length = os.fstat(file.fileno()).st_size
                await response.prepare(request)
                async with asyncio.timeout(DOWNLOAD_S):
                    while piece := await asyncio.to_thread(file.read, 1 << 16):
                        await response.write(piece)  # it waits for a slow client
        return response


def action_of(request: web.Request) -> str:
    """What a request for a record does, in words for a log."""
    route = request.path.partition("/api/")[2].split("/")
    if route[0] == "apnea":
        return f"read {'the report of ' * (len(route) > 1)}the sleep and breathing of all nights"
    if len(route) < 2:
        return "read the access log" if route == ["accesses"] else "read the list of nights"
    subject = f"the {route[0].removesuffix('s')} {route[1]}"
    if route[2:] == ["export"]:
        action = f"exported {subject} as {request.query.get('format')}"
    else:
        action = f"read {''.join(f'the {part} of ' for part in route[2:])}{subject}".replace("ecg", "ECG")
    return "".join(letter if letter.isprintable() else "?" for letter in action[:120])


def _nights(whole: Selection, before: str | None) -> Iterator[dict[str, Any]]:
    names = night_names(whole)
    for name in islice(dropwhile(lambda name: name != before, names), 1, None) if before else names:
        with suppress(NoSuchNightError):
            yield {"night": name, **trends(select_night(whole, name))}
