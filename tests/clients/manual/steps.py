"""Follows a page from top to bottom in one shell, as its reader would, on each database.

A block after "Save this as `NAME`:" becomes that file. An `sh` block runs. If a `text` or `json`
block comes right after it, it must print exactly that, in which "…" stands for any text within a
line. Otherwise it must succeed and print nothing.
"""

import json
import re
from dataclasses import dataclass

from support.gateway import ROOT, databases

from .pages import FENCE, Failure, line_of, matches
from .shell import new_shell

SAVE = re.compile(r"[Ss]ave (?:this|it) as `([\w.-]+)`:\s*\Z")
QUOTED = re.compile(r"\]\(\.\./(examples/[\w.-]+)\)[^\n]*\s*\Z")


@dataclass
class Save:
    line: int
    name: str
    text: str

    def follow(self, shell):
        shell.save(self.name, shell.localize(self.text))


@dataclass
class Quote:
    """A block that comes after a link to an example's file, and must be that file."""

    line: int
    path: str
    text: str

    def follow(self, _shell):
        if (ROOT / self.path).read_text() != self.text:
            raise Failure(f"the block differs from {self.path}")


@dataclass
class Run:
    line: int
    commands: str
    shown: str = ""
    is_json: bool = False

    def follow(self, shell):
        # `rolegate check` exits 1 for a no, so where output is shown, that alone decides.
        output = shell.run(shell.localize(self.commands), must_succeed=not self.shown)
        read = json.loads if self.is_json else str.splitlines
        try:
            agrees = matches(read(shell.localize(self.shown)), read(output))
        except json.JSONDecodeError:
            agrees = False
        if not agrees:
            raise Failure(f"it printed:\n{output}")


@dataclass
class Stray:
    line: int

    def follow(self, _shell):
        raise Failure("this block is no file, no command and no output, so nothing checks it")


def steps(text):
    found, end = [], 0
    for fence in FENCE.finditer(text):
        _, language, source = fence.groups()
        line, before, end = line_of(fence), text[end : fence.start()], fence.end()
        awaits_output = found and isinstance(found[-1], Run) and not found[-1].shown
        if saved := SAVE.search(before):
            found.append(Save(line, saved[1], source))
        elif language == "sh":
            found.append(Run(line, source))
        elif language in ("text", "json") and awaits_output and before.isspace():
            found[-1].shown, found[-1].is_json = source, language == "json"
        elif quoted := QUOTED.search(before):
            found.append(Quote(line, quoted[1], source))
        else:
            found.append(Stray(line))
    return found


def failed_steps(found, afterwards):
    """The first failure, since each step builds on those before it."""
    for database in databases():
        with new_shell(database) as shell:
            try:
                for step in found:
                    step.follow(shell)
                if afterwards:
                    afterwards(shell)
            except Failure as failure:
                return [(step.line, f"on {database.kind}, {failure}")]
    return []
