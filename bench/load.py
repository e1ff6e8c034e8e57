"""Checks replies, runs wrk, and compares sides in alternating rounds."""

import contextlib
import json
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from servers import ROOT, Request, Server

Case = tuple[Request, Callable[[Any], bool]]
# These fail only by their status. Any other reply is read under load, whichever server gives it.
STATUS_TELLS = re.compile(r"/access/v1/evaluation|/forward-auth/.*")


@dataclass(frozen=True)
class Result:
    rate: float
    p50_ms: float
    p99_ms: float
    megabytes: float


@dataclass(frozen=True)
class Side:
    name: str
    server: Server
    cases: Sequence[Case]
    connections: int = 64
    # What else goes on while this side is measured.
    during: Callable[[], contextlib.AbstractContextManager[None]] = contextlib.nullcontext
    warm_up_seconds: int = 1
    # Counts what has been done so far, so that a request that changed nothing adds nothing.
    effects: Callable[[], int] | None = None
    # Gives each run requests of its own, of which none may be sent twice.
    unseen: Callable[[], Sequence[Case]] | None = None
    # Texts that each reply under load must have, and must not. GraphQL's `errors` and a batch
    # item's `error` come with status 200.
    has: Sequence[str] = ()
    lacks: Sequence[str] = ('"error',)

    def verify(self) -> None:
        if not self.cases:
            raise RuntimeError(f"{self.name}: there is nothing to ask")
        for request, is_right in self.cases:
            reply = self.server.send(request)
            if not is_right(reply):
                raise RuntimeError(f"{self.name}: wrong reply to {request.text()}: {reply}")

    def measure(self, seconds: int) -> Result:
        cases = self.unseen() if self.unseen else self.cases
        effects_before = self.effects() if self.effects else 0
        with tempfile.NamedTemporaryFile() as file, self.during():
            file.writelines(raw(request) + b"\0" for request, _ in cases)
            file.flush()
            command = ["wrk", "-t1", f"-c{self.connections}", f"-d{seconds}s", "--timeout=20s"]
            command += ["-s", f"{ROOT}/bench/load.lua", f"http://127.0.0.1:{self.server.port}"]
            by_status = all(STATUS_TELLS.fullmatch(request.path) for request, _ in self.cases)
            texts = [*(f"+{text}" for text in self.has), *(f"-{text}" for text in self.lacks)]
            command += ["--", file.name, *([] if by_status else texts)]
            output = subprocess.check_output(command, text=True)
        run = json.loads(output.splitlines()[-1])
        if run["errors"]:
            raise RuntimeError(f"{self.name}: {run['errors']} requests failed under load")
        if not run["requests"]:
            raise RuntimeError(f"{self.name}: no request was answered under load")
        done = run["requests"]
        if self.effects:
            done = min(done, self.effects() - effects_before)
        if self.unseen:
            if done > len(cases):
                raise RuntimeError(f"{self.name}: the run used up its requests; shorten it")
            Side(self.name, self.server, cases[: min(done, 500)]).verify()
        rate = done / run["micros"] * 1e6
        return Result(rate, run["p50"] / 1e3, run["p99"] / 1e3, self.server.megabytes())


def raw(request: Request) -> bytes:
    body = request.text().encode()
    headers = {"Host": "127.0.0.1", "Content-Length": str(len(body))} | request.headers()
    lines = [f"{request.method()} {request.path} HTTP/1.1", *map(": ".join, headers.items())]
    return "\r\n".join([*lines, "", ""]).encode() + body


@dataclass(frozen=True)
class Plan:
    seconds: int
    rounds: int
    # A regular expression, for a scenario that can leave out the rows that do not match it.
    rows: str = ""

    def compare(self, title: str, sides: Sequence[Side]) -> dict[str, Result]:
        """Prints and returns the median round of each side."""
        for side in sides:
            side.verify()
            side.measure(side.warm_up_seconds)
        rounds = [[side.measure(self.seconds) for side in sides] for _ in range(self.rounds)]
        for side in sides:
            side.verify()
        print(f"\n### {title}\n\n| | req/s | p50 ms | p99 ms | peak MB |\n|---|--:|--:|--:|--:|")
        medians = {}
        for side, results in zip(sides, zip(*rounds, strict=True), strict=True):
            medians[side.name] = median = Result(
                statistics.median(result.rate for result in results),
                statistics.median(result.p50_ms for result in results),
                statistics.median(result.p99_ms for result in results),
                max(result.megabytes for result in results),
            )
            figures = f"{median.rate:,.0f} | {median.p50_ms:.2f} | {median.p99_ms:.2f}"
            print(f"| {side.name} | {figures} | {median.megabytes:.0f} |")
        print()
        return medians


def milliseconds(action: Callable[[], object], times: int) -> float:
    """The median time of an action."""
    samples = []
    for _ in range(times):
        started = time.perf_counter()
        action()
        samples.append((time.perf_counter() - started) * 1e3)
    return statistics.median(samples)
