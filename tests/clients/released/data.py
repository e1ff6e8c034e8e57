"""A released database opens whole, and its export imports with the same decisions."""

import contextlib
import json
import os
import re
import secrets
import shutil
import sqlite3
import subprocess
import tempfile
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from support.gateway import Database, Gateway, databases

Json = dict[str, Any]
Question = tuple[str, str, str]

ROOT_KEY = "sk_int_" + "b" * 43
PROMISED = [("kept", "007", permission) for permission in ("twin:0", "twin:1", "x:spend")]
STORED_EVENTS = "SELECT action, target_id, before_json, after_json FROM audit_events ORDER BY id"
EVENTS = """{ tenant { auditEvents(first: 1000, filter: {includeDescendants: true}) {
    nodes { action targetId before after } } } }"""
CHECK = "query($input: CheckInput!) { check(input: $input) { allowed } }"


def sqlite(release: Path) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copyfile(release / "sqlite.db", f"{folder}/copy.db")
        with contextlib.closing(sqlite3.connect(copy)) as connection:
            events = connection.execute(STORED_EVENTS).fetchall()
        yield from breaks(Database(copy), events, release / "sqlite-export.json")


def psql(url: str, *arguments: str | Path) -> str:
    command = ["psql", "-XqAt", "-v", "ON_ERROR_STOP=1", url, *arguments]
    return subprocess.check_output(command, text=True)


def postgres(release: Path) -> Iterator[str]:
    # The dump names the schema `public`, so it needs a database to itself.
    server, name = os.environ["ROLEGATE_TEST_POSTGRES"], f"released_{secrets.token_hex(8)}"
    copy = urlsplit(server)._replace(path=name).geturl()
    psql(server, "-c", f"CREATE DATABASE {name}")
    try:
        psql(copy, "-f", release / "postgres.sql")
        rows = json.loads(psql(copy, "-c", f"SELECT json_agg(e) FROM ({STORED_EVENTS}) e"))
        events = [tuple(row.values()) for row in rows]
        yield from breaks(Database(copy), events, release / "postgres-export.json")
    finally:
        psql(server, "-c", f"DROP DATABASE {name} WITH (FORCE)")


def breaks(copy: Database, events: list[Any], export_file: Path) -> Iterator[str]:
    export = json.loads(export_file.read_text())
    # Otherwise a database that is wrongly taken for empty would be given the very key we try.
    del copy.env["ROLEGATE_BOOTSTRAP_KEY"]
    copy.key = ROOT_KEY
    yield from lost(export, json.loads(copy.run("export")), "the copy's export")
    with copy.serve() as gateway:
        yield from unread(events, gateway)
        answers = decisions(export, gateway)
    for question, allowed in plain_answers(export):
        if answers[question] != allowed:
            yield f"the copy answers {not allowed} to {question}"

    for new in databases():
        at = f"{export_file.name} imported into {new.kind}"
        new.run("import", export_file)
        yield from lost(export, json.loads(new.run("export")), at)
        new.key = re.findall(r"sk_int_[\w-]+", new.run("key", "create").decode())[0]
        with new.serve() as gateway:
            for question, allowed in decisions(export, gateway).items():
                if answers[question] != allowed:
                    yield f"{at} answers {allowed} to {question}"


def lost(old: Any, new: Any, at: str) -> Iterator[str]:
    """What `old` has and `new` lacks."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            if key in new:
                yield from lost(old[key], new[key], f"{at} > {key}")
            else:
                yield f"{at} lacks {key}"
    elif isinstance(old, list) and isinstance(new, list):
        by_id = {item["id"]: item for item in new if isinstance(item, dict) and "id" in item}
        for item in old:
            if isinstance(item, dict) and item.get("id") in by_id:
                yield from lost(item, by_id[item["id"]], f"{at} > {item.get('name')}")
            elif all(any(lost(item, other, at)) for other in new):
                yield f"{at} lacks {json.dumps(item):.200}"
    elif old != new:
        yield f"{at} was {old!r}, and is {new!r}"


def unread(stored: list[Any], gateway: Gateway) -> Iterator[str]:
    assert stored, "the released database has no audit events"
    read = [list(e.values()) for e in gateway.graphql(EVENTS)["tenant"]["auditEvents"]["nodes"]]
    for action, target, *states in stored:
        event = [action, target, *(json.loads(state or "null") for state in states)]
        if event in read:
            read.remove(event)
        else:
            yield f"the audit log lacks {action} of {target}"


def permissions(export: Json) -> set[str]:
    roles = (role for tenant in export["tenants"] for role in tenant["roles"])
    names = {entry["name"] for role in roles for entry in role.get("permissions", [])}
    return {name.replace("*", "anything") for name in names}


def decisions(export: Json, gateway: Gateway) -> dict[Question, bool]:
    """Asks about every permission for every actor, in its own tenant and in the children."""
    questions, names = list(PROMISED), permissions(export)
    for home in export["tenants"]:
        for tenant in export["tenants"]:
            if home["id"] in (tenant["id"], tenant.get("parentId")):
                actors = home.get("actors", [])
                questions += [(tenant["id"], a["id"], name) for a in actors for name in names]

    def ask(question: Question) -> bool:
        asked = dict(zip(("tenantId", "actorId", "permission"), question, strict=True))
        return gateway.graphql(CHECK, input=asked)["check"]["allowed"]

    return {question: ask(question) for question in questions}


def plain_answers(export: Json) -> Iterator[tuple[Question, bool]]:
    """What follows from the export alone, so that the copy and the import cannot drift together.

    That is a no wherever no role of the actor has the permission, and a yes wherever one has it
    without a condition.
    """
    yield from ((question, True) for question in PROMISED)
    stopped = set()
    for tenant in export["tenants"]:
        if tenant.get("suspended") or tenant.get("parentId") in stopped:
            stopped.add(tenant["id"])
        for actor in tenant.get("actors", []):
            is_stopped = tenant["id"] in stopped or actor.get("active") is False
            entries = [] if is_stopped else list(held(tenant, actor))
            for name in permissions(export):
                covering = [entry for entry in entries if covers(entry["name"], name)]
                if not covering or any("condition" not in entry for entry in covering):
                    yield (tenant["id"], actor["id"], name), bool(covering)


def covers(entry: str, permission: str) -> bool:
    return entry == permission or entry.endswith("*") and permission.startswith(entry[:-1])


def held(tenant: Json, actor: Json) -> Iterator[Json]:
    roles = {role["id"]: role for role in tenant["roles"] if "archived" not in role}
    groups = [g for g in tenant.get("groups", []) if actor["id"] in g.get("memberIds", [])]
    left = [id for id, role in roles.items() if role.get("key") == "account-member"]
    for grant in (grant for holder in (actor, *groups) for grant in holder.get("grants", [])):
        end = grant.get("expiresAt")
        if not end or datetime.fromisoformat(end) > datetime.now(UTC):
            left.append(grant["roleId"])
    while left:
        role = roles.pop(left.pop(), {})
        left += role.get("includeIds", [])
        yield from role.get("permissions", [])
