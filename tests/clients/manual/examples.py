"""Checks the manual against the real binary and the checkout, or only the pages named.

Each page gets a new `serve --demo`, on which its `graphql` blocks and the curl commands of its
`sh` blocks run in order. An example must succeed, unless a `json` block comes right after
it: then it must give exactly that reply, in which "…" stands for any text.
The pages in FOLLOWED start their own servers, and are followed in a shell instead.
"""

import json
import re
import shlex
import string
import subprocess
import sys
import tempfile
from pathlib import Path

from support.gateway import ROOT, Database

from . import recipes, steps
from .pages import FENCE, Failure, line_of, matches

REPLY = re.compile(r"\s*```json\n(.*?)```", re.DOTALL)
# Up to a pipe or the end of a line, outside quotes.
CURL = re.compile(
    r"""^\s*(curl\s(?:'[^']*'|"(?:\\.|[^"\\])*"|\\.|[^'"\\\n|])*)""", re.MULTILINE | re.DOTALL
)
SERVER = re.compile(r"http://(127\.0\.0\.1|localhost):8080|https://rolegate\.example\.com")
LINK = re.compile(r"\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)")
PATH = re.compile(r"(?<![\w/.-])(?:src|tests|migrations|web|fuzz|bench|docs|\.ci)/[\w./-]*[\w/]")
# The server validates a subscription before it finds that HTTP cannot carry it.
VALID_SUBSCRIPTION = ["Subscriptions are not supported on this transport."]
# With what else is checked once the page's last step has run.
FOLLOWED = {"tutorial.md": None, "recipes.md": recipes.check}


def has_errors(reply):
    if isinstance(reply, list):
        return any(map(has_errors, reply))
    if not isinstance(reply, dict):
        return False
    here = any(reply.get(name) for name in ("errors", "userErrors", "error"))
    return bool(here) or any(map(has_errors, reply.values()))


def shell_variables(gateway, command):
    """What a page may take as given: the printed keys, and the first one's actor and credential."""
    query = "{ viewer { id ... on ServiceActor { credentials { nodes { id } } } } }"
    viewer = gateway.graphql(query)["viewer"]
    credential = viewer["credentials"]["nodes"][0]["id"]
    variables = {"KEY": gateway.key, "ACTOR": viewer["id"], "CREDENTIAL_ID": credential}
    if "BILLING_KEY" in command:
        making = 'mutation { createCredential(tenantId: "acme", actorId: "billing") { secret } }'
        variables["BILLING_KEY"] = gateway.graphql(making)["createCredential"]["secret"]
    return variables


def run_graphql(gateway, document):
    """Returns whether the example succeeded, and its reply."""
    status, _, reply = gateway.request("POST", "/graphql", {"query": document})
    if re.match(r"(\s*#.*\n)*\s*subscription\b", document):
        return [error["message"] for error in reply["errors"]] == VALID_SUBSCRIPTION, reply
    return status == 200 and not has_errors(reply), reply


def run_curl(gateway, command):
    """As `run_graphql`. No shell runs, and curl can connect to nothing but the gateway."""
    variables = shell_variables(gateway, command)

    def expand(part):
        return part[0] if part[0][0] == "'" else string.Template(part[0]).substitute(variables)

    command, servers = SERVER.subn(gateway.url, command.replace("\\\n", ""))
    if not servers:
        raise Failure("the command does not call http://127.0.0.1:8080")
    try:
        command = re.sub(r"""'[^']*'|"(?:\\.|[^"\\])*"|[^'"]+""", expand, command)
    except (KeyError, ValueError) as error:
        raise Failure(f"only {', '.join(variables)} can be expanded: {error}") from None
    confined = ["--noproxy", "*", "--connect-to", f"::{gateway.url.removeprefix('http://')}"]
    reporting = ["--silent", "--max-time", "60", "--write-out", "%{stderr}%{http_code}"]
    words = ["curl", "--disable", *shlex.split(command, comments=True)[1:], *confined, *reporting]
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(words, capture_output=True, text=True, cwd=folder, check=False)
    if done.returncode:
        raise Failure(f"curl ended with status {done.returncode}")
    try:
        reply = json.loads(done.stdout)
    except json.JSONDecodeError:
        reply = done.stdout
    return done.stderr[-3:].startswith("2") and not has_errors(reply), reply


def examples(text):
    """Each example's line, runner and source, and the reply that the page shows, if any."""
    for fence in FENCE.finditer(text):
        _, language, source = fence.groups()
        reply = REPLY.match(text, fence.end())
        shown = reply and reply[1]
        if language == "graphql":
            yield line_of(fence), run_graphql, source, shown
        elif language in ("sh", "bash"):
            commands = CURL.findall(source)
            for number, command in enumerate(commands, 1):
                yield line_of(fence), run_curl, command, shown if number == len(commands) else None


def failed_examples(found):
    with (
        tempfile.TemporaryDirectory() as folder,
        Database(f"{folder}/rolegate.db").serve("--demo") as gateway,
    ):
        for line, run, source, shown in found:
            try:
                succeeded, reply = run(gateway, source)
            except Failure as failure:
                yield line, str(failure)
                continue
            if not (matches(json.loads(shown), reply) if shown else succeeded):
                yield line, f"the reply is {json.dumps(reply, ensure_ascii=False)}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_references(page, text):
    for link in LINK.finditer(text):
        target = page.parent / link[1] if link[1] else page
        if not target.exists():
            yield line_of(link), f"the link to {link[1]} is broken"
        elif link[2] and target.suffix == ".md" and link[2] not in anchors(target):
            yield line_of(link), f"{target.name} has no heading #{link[2]}"
    for path in PATH.finditer(text):
        if not (ROOT / path[0]).exists():
            yield line_of(path), f"{path[0]} does not exist"


def main():
    pages = [Path(name) for name in sys.argv[1:]]
    pages = pages or [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    ran, faults = 0, []
    for page in pages:
        text = page.read_text()
        if page.name in FOLLOWED:
            found = steps.steps(text)
            failed = steps.failed_steps(found, FOLLOWED[page.name])
        else:
            found = list(examples(text))
            failed = failed_examples(found) if found else []
        ran += len(found)
        problems = [*broken_references(page, text), *failed]
        faults += [f"{page.name}:{line}: {problem}" for line, problem in sorted(problems)]
    if faults:
        sys.exit("\n".join(faults))
    assert ran, "no example was found"
    print(f"{ran} examples on {len(pages)} pages work, and every link and file name is sound")


if __name__ == "__main__":
    main()
