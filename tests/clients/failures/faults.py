"""Outages, a full disk, clients that hang up, and replicas that race or freeze."""

import contextlib
import functools
import json
import os
import signal
import socket
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlsplit

from support.cluster import holding, own_cluster, refusal
from support.gateway import BINARY, Database, Gateway, databases
from support.ledger import Ledger, repeating, sql, wait_until

# Keeps PostgreSQL from ending a leaked transaction before a check has seen it.
PATIENT = ("--request-timeout", "1h")
SESSIONS = """SELECT count(*) FROM pg_stat_activity
    WHERE application_name = 'rolegate' AND datname = current_database() AND """


def quiet(database):
    """These faults are logged as errors, thousands of times."""
    database.env["ROLEGATE_LOG_LEVEL"] = "off"
    return database


def fresh(cluster, name):
    return quiet(cluster.fresh(name))


def decisions(gateway, actor):
    """The status of a decision at each door. The actor may do everything."""
    question = {
        "subject": {"type": "service", "id": actor},
        "action": {"name": "read"},
        "resource": {"type": "invoice", "id": "1"},
    }
    check = f'{{ check(input: {{actorId: "{actor}", permission: "invoice:read"}}) {{ allowed }} }}'
    requests = [
        ("POST", "/access/v1/evaluation", question),
        ("POST", "/access/v1/evaluations", question | {"evaluations": [{}, {}]}),
        ("GET", "/forward-auth/-/invoice:read"),
        ("POST", "/graphql", {"query": check}),
        ("GET", "/readyz"),
    ]
    replies = [gateway.request(*request) for request in requests]
    yes = {"decision": True}
    bodies = [yes, {"evaluations": [yes, yes]}, "", {"data": {"check": {"allowed": True}}}]
    for (status, _, body), expected in zip(replies[:-1], bodies, strict=True):
        assert status != 200 or body == expected, body
    return {status for status, _, _ in replies}


def viewer(gateway):
    return gateway.graphql("{ viewer { id } }")["viewer"]["id"]


def assert_no_open_transaction(database):
    wait_until(lambda: sql(database, SESSIONS + "state <> 'idle'") == 0)


def stopped_postgres(cluster):
    database = fresh(cluster, "stopped")
    with database.serve() as gateway:
        actor = viewer(gateway)
        assert decisions(gateway, actor) == {200}
        cluster.control("stop")
        for _ in range(20):
            assert decisions(gateway, actor) == {503}
        assert gateway.request("GET", "/healthz")[0] == 200
        cluster.control("start")
        wait_until(lambda: decisions(gateway, actor) == {200})
        gateway.create("Group", name="Afterwards")
    return "100 of 100 requests got 503, then it recovered"


def restarts_under_load(cluster):
    database = fresh(cluster, "restarted")
    with database.serve(*PATIENT) as gateway:
        ledger, actor = Ledger(gateway), viewer(gateway)

        def decide():
            assert decisions(gateway, actor) <= {200, 503}

        with repeating(decide, *ledger.writers(gateway, 4)):
            for _ in range(3):
                ledger.wait_for_more(15)
                cluster.control("restart")
            ledger.wait_for_more(15)
        assert ledger.unavailable and not ledger.unanswered
        assert_no_open_transaction(database)
        return ledger.verify(gateway, database)


def holding_write_lock(database):
    return holding(database.env["ROLEGATE_DATABASE"], "SELECT 1 FROM head FOR UPDATE")


def frozen_replica(cluster):
    """A replica gets the write lock and never speaks again."""
    database = fresh(cluster, "frozen")
    with database.serve() as healthy, ThreadPoolExecutor() as pool:
        ledger = Ledger(healthy)
        with database.serve("--request-timeout", "3s") as frozen:
            with holding_write_lock(database):
                writing = pool.submit(ledger.write, frozen)
                wait_until(lambda: sql(database, SESSIONS + "wait_event_type = 'Lock'") == 1)
                frozen.process.send_signal(signal.SIGSTOP)
            healthy.create("Group", name="Despite the frozen replica")
        writing.result()
        assert len(ledger.unanswered) == 1, "the frozen replica answered"
    return "the other replica could write"


def abandoned_statement(cluster):
    """The server's statements are bounded, while a command waits as long as it takes."""
    database = fresh(cluster, "abandoned")
    waiting = functools.partial(sql, database, SESSIONS + "wait_event_type = 'Lock'")
    with database.serve("--request-timeout", "2s") as gateway, ThreadPoolExecutor() as pool:
        # In the command's own tenant, a write would wait without a statement.
        elsewhere = {"Rolegate-Tenant": gateway.create("Tenant", name="Elsewhere")}
        with holding_write_lock(database):
            command = pool.submit(database.run, "key", "create")
            wait_until(lambda: waiting() == 1)
            mutation = 'mutation { createGroup(input: {name: "Late"}) { group { id } } }'
            assert gateway.request("POST", "/graphql", {"query": mutation}, elsewhere)[0] == 503
            wait_until(lambda: waiting() == 1)
        assert command.result().startswith(b"sk_int_")
    assert "canceling statement due to user request" in (cluster.folder / "log").read_text()
    return "cancelled"


def cancelled_statement(cluster):
    database = fresh(cluster, "cancelled")
    cancel = SESSIONS.replace("count(*)", "count(pg_cancel_backend(pid))")
    with database.serve() as gateway, ThreadPoolExecutor() as pool:
        ledger = Ledger(gateway)
        with holding_write_lock(database):
            writing = pool.submit(ledger.write, gateway)
            wait_until(lambda: sql(database, cancel + "wait_event_type = 'Lock'") == 1)
            writing.result()
        assert len(ledger.unavailable) == 1
    return "503"


def standby(cluster):
    cluster.put("standby.signal", "")
    cluster.control("restart")
    assert "standby" in refusal(Database(cluster.url), "serve", "--read-only")
    return "refused"


def hanging_up(database):
    with database.serve(*PATIENT) as gateway:
        ledger, address = Ledger(gateway), urlsplit(gateway.url)
        began = time.monotonic()
        ledger.attempt(gateway, ledger.creation())
        write_time = time.monotonic() - began
        for step in range(100):
            body = json.dumps(ledger.creation())
            request = (
                f"POST /graphql HTTP/1.1\r\nHost: test\r\nAuthorization: Bearer {gateway.key}\r\n"
                f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n{body}"
            )
            with socket.create_connection((address.hostname, address.port)) as connection:
                connection.sendall(request.encode())
                time.sleep(min(write_time, 0.1) * step / 100)
            ledger.write(gateway)
        assert not ledger.unavailable and not ledger.unanswered
        if database.kind == "PostgreSQL":
            assert_no_open_transaction(database)
        # It needs the write lock, so it also proves that no connection has kept it.
        database.run("key", "create")
        return ledger.verify(gateway, database)


def racing_replicas(database):
    with contextlib.ExitStack() as stack, ThreadPoolExecutor() as pool:
        replicas = list(pool.map(lambda _: stack.enter_context(database.serve()), range(3)))
        assert len({viewer(replica) for replica in replicas}) == 1
    assert sql(database, "SELECT count(*) FROM tenants") == 1
    assert sql(database, "SELECT count(*) FROM credentials") == 1
    return "one root tenant"


def full_disk():
    """The server gets a small file system of its own, in a private mount namespace."""
    script = 'mount -t tmpfs -o size=8m none "$1" && exec "$0" serve'
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as rescued:
        database = quiet(Database(f"{folder}/rolegate.db"))
        command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, BINARY, folder]
        with subprocess.Popen(command, env=database.env, stdout=subprocess.PIPE, text=True) as run:
            try:
                gateway = Gateway(run.stdout.readline().split()[-1], database.key)
                disk = Path(f"/proc/{run.pid}/root{folder}")
                ledger = write_past_the_end_of(disk, gateway)
                run.send_signal(signal.SIGSTOP)
                for name in ("rolegate.db", "rolegate.db-wal"):
                    Path(rescued, name).write_bytes((disk / name).read_bytes())
            finally:
                run.kill()
        database.env["ROLEGATE_DATABASE"] = f"{rescued}/rolegate.db"
        with database.serve() as gateway:
            return ledger.verify(gateway, database)


def write_past_the_end_of(disk, gateway):
    ledger, actor, space = Ledger(gateway), viewer(gateway), os.statvfs(disk)
    (disk / "ballast").write_bytes(bytes(space.f_bavail * space.f_frsize - 500_000))
    with repeating(*ledger.writers(gateway, 3)):
        wait_until(lambda: len(ledger.unavailable) >= 20)
        assert decisions(gateway, actor) == {200}
        (disk / "ballast").unlink()
        ledger.wait_for_more(5)
    assert not ledger.unanswered
    return ledger


def report(check, *arguments):
    kinds = [f" on {argument.kind}" for argument in arguments if isinstance(argument, Database)]
    print(f"{check.__name__}{''.join(kinds)}: {check(*arguments)}", flush=True)


report(full_disk)
for database in databases():
    report(racing_replicas, quiet(database))
with tempfile.TemporaryDirectory() as folder:
    report(hanging_up, quiet(Database(f"{folder}/rolegate.db")))
with own_cluster() as cluster:
    report(hanging_up, fresh(cluster, "hung_up"))
    for check in (stopped_postgres, restarts_under_load, frozen_replica, abandoned_statement):
        report(check, cluster)
    report(cancelled_statement, cluster)
    report(standby, cluster)
