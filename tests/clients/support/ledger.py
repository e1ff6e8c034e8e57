"""Writes from several threads, remembers what was acknowledged, and audits the result."""

import collections
import contextlib
import http.client
import itertools
import sqlite3
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

CREATE = """mutation($input: CreateUserInput!) {
    done: createUser(input: $input) { user { id } userErrors { code } } }"""
DELETE = "mutation($id: ID!) { done: deleteActor(id: $id) { userErrors { code } } }"
USERS = """query($after: String) { tenant { page: users(first: 500, after: $after) {
    nodes { id name roles { nodes { id } } } pageInfo { hasNextPage endCursor } } } }"""
EVENTS = """query($after: String) { tenant { page: auditEvents(first: 1000, after: $after) {
    nodes { action targetId } pageInfo { hasNextPage endCursor } } } }"""
NO_REPLY = (OSError, http.client.HTTPException)


def wait_until(holds):
    deadline = time.monotonic() + 60
    while not holds():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def sql(database, query):
    """The one number that a query gives, read behind the server's back."""
    url = database.env["ROLEGATE_DATABASE"]
    if database.kind == "PostgreSQL":
        return int(subprocess.check_output(["psql", "-XAt", url, "-c", query]))
    with contextlib.closing(sqlite3.connect(url)) as connection:
        return connection.execute(query).fetchone()[0]


def every(gateway, query):
    after = None
    while True:
        page = gateway.graphql(query, after=after)["tenant"]["page"]
        yield from page["nodes"]
        if not page["pageInfo"]["hasNextPage"]:
            return
        after = page["pageInfo"]["endCursor"]


@contextlib.contextmanager
def repeating(*steps):
    """Runs each step again and again on a thread of its own, and passes on its failure."""
    stop = threading.Event()

    def repeat(step):
        while not stop.is_set():
            step()

    with ThreadPoolExecutor(len(steps)) as pool:
        runs = [pool.submit(repeat, step) for step in steps]
        try:
            yield
        finally:
            stop.set()
            for run in runs:
                run.result()


class Ledger:
    """Each write is several rows: a user, its grants, and their audit events."""

    def __init__(self, gateway):
        self.roles = [gateway.create("Role", name=name) for name in ("First", "Second")]
        self.numbers = itertools.count()
        self.kept, self.deleted, self.unavailable, self.unanswered = [], [], [], []

    def creation(self):
        user = {"name": f"User {next(self.numbers)}", "roleIds": self.roles}
        return {"query": CREATE, "variables": {"input": user}}

    def write(self, gateway):
        """Creates a user, and deletes one in four again."""
        if not (made := self.attempt(gateway, self.creation())):
            return
        user = made["user"]["id"]
        if user[-1] not in "0123":
            self.kept.append(user)
        elif self.attempt(gateway, {"query": DELETE, "variables": {"id": user}}):
            self.deleted.append(user)

    def writers(self, gateway, count):
        return [lambda: self.write(gateway)] * count

    def attempt(self, gateway, request):
        try:
            status, _, reply = gateway.request("POST", "/graphql", request)
        except NO_REPLY:
            self.unanswered.append(request)
            return time.sleep(0.01)
        if "errors" in reply:
            assert (status, reply["errors"][0]["extensions"]["code"]) == (503, "UNAVAILABLE"), reply
            self.unavailable.append(request)
            return time.sleep(0.01)
        assert reply["data"]["done"]["userErrors"] == [], reply
        return reply["data"]["done"]

    def wait_for_more(self, count):
        goal = len(self.kept) + count
        wait_until(lambda: len(self.kept) >= goal)

    def verify(self, gateway, database):
        users = {user["id"]: user for user in every(gateway, USERS)}
        assert self.kept and set(self.kept) <= users.keys(), "an acknowledged write was lost"
        assert not users.keys() & set(self.deleted), "an acknowledged deletion was undone"
        for user in users.values():
            held = {role["id"] for role in user["roles"]["nodes"]}
            assert held >= set(self.roles), f"half a write: {user}"
        assert len({user["name"] for user in users.values()}) == len(users), "a write ran twice"
        balance = collections.Counter()
        for event in every(gateway, EVENTS):
            change = {"user.created": 1, "user.deleted": -1}.get(event["action"], 0)
            balance[event["targetId"]] += change
        logged = {target: count for target, count in balance.items() if count}
        assert logged == dict.fromkeys(users, 1), "the audit log does not match the data"
        revision = sql(database, "SELECT revision FROM head")
        for measure in ("count(*)", "max(revision)"):
            assert sql(database, f"SELECT {measure} FROM audit_events") == revision, "a gap"
        return f"{len(self.kept) + 2 * len(self.deleted)} acknowledged writes kept"
