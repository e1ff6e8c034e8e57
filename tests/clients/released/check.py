"""Holds the binary and the crate to each released version. Arguments: [PART...]

Each part yields what it finds broken. With no part named, all of them run.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from released import data, routes
from support.gateway import BINARY, ROOT, SHARED, databases

PROFILE = re.compile(r"\[profile\..*\n(?:.+\n)*")


def output(*command: str | Path, given: str | None = None) -> str:
    return subprocess.check_output(command, input=given, text=True, cwd=ROOT)


def schema(release: Path) -> Iterator[str]:
    compare = "node", "tests/clients/released/schema.js", release / "schema.graphql"
    yield from output(*compare, given=output(BINARY, "schema")).splitlines()


def rest_routes(release: Path) -> Iterator[str]:
    new_databases = databases()
    with next(new_databases).serve() as gateway:
        _, _, served = gateway.request("GET", "/openapi.json")
    yield from routes.breaks(json.loads((release / "openapi.json").read_text()), served)


def flags(release: Path) -> Iterator[str]:
    for command, names in json.loads((release / "flags.json").read_text()).items():
        text = output(BINARY, *command.split(), "--help")
        # Only where a flag is declared, since another's description may mention it.
        taken = re.findall(r"^ {2}(?:-\w,| {3}) (--[\w-]+)", text, re.MULTILINE)
        taken += re.findall(r"\[env:\s+(\w+)", text)
        yield from (f"`{command}` does not take {name}" for name in names if name not in taken)


def has_commit(commit: str) -> bool:
    asked = ["git", "rev-parse", "--quiet", "--verify", f"{commit}^{{commit}}"]
    return subprocess.run(asked, cwd=ROOT, capture_output=True, check=False).returncode == 0


def library(release: Path) -> Iterator[str]:
    """Makes the released suite a package of its own, which depends on today's crate."""
    commit = release.name
    if not has_commit(commit) and "true" in output("git", "rev-parse", "--is-shallow-repository"):
        subprocess.run(["git", "fetch", "--quiet", "--unshallow"], cwd=ROOT, check=False)
    if not has_commit(commit):
        yield f"this clone lacks the commit {commit}; fetch the whole history"
        return
    target = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
    package = target / "released" / commit
    shutil.rmtree(package, ignore_errors=True)
    package.mkdir(parents=True)
    files = ["git", "archive", commit, "--", ".", ":!src", ":!build.rs"]
    archive = subprocess.check_output(files, cwd=ROOT)
    subprocess.run(["tar", "-xmC", package], input=archive, check=True)

    manifest = (package / "Cargo.toml").read_text()
    manifest = re.sub(r"\[\[bin\]\]\n(.+\n)+", "", manifest)
    manifest = PROFILE.sub("", manifest)
    manifest += "".join(PROFILE.findall((ROOT / "Cargo.toml").read_text()))
    manifest = manifest.replace('name = "rolegate"', 'name = "released-suite"', 1)
    manifest += f"\n[dependencies.rolegate]\npath = {json.dumps(str(ROOT))}\n\n[workspace]\n"
    (package / "Cargo.toml").write_text(manifest)
    # With today's versions and profiles, the lints have checked the dependencies already.
    shutil.copy(ROOT / "Cargo.lock", package)
    check = [os.environ.get("CARGO", "cargo"), "check", "--test", "suite", "--target-dir", target]
    check += ["--manifest-path", package / "Cargo.toml"]
    env = os.environ | {"CARGO_BIN_EXE_rolegate": BINARY}
    if subprocess.run(check, cwd=ROOT, env=env, check=False).returncode:
        yield "its tests/suite does not compile against the crate"


PARTS = {
    "schema": schema,
    "routes": rest_routes,
    "flags": flags,
    "sqlite": data.sqlite,
    "postgres": data.postgres,
    "library": library,
}


def main() -> None:
    releases = sorted(path for path in (SHARED / "released").iterdir() if path.is_dir())
    assert releases, "there is no released version to compare with"
    is_broken = False
    for release in releases:
        for part in sys.argv[1:] or PARTS:
            broken = list(PARTS[part](release))
            is_broken |= bool(broken)
            for line in broken or ["holds"]:
                print(f"{release.name}, {part}: {line}", flush=True)
    sys.exit(is_broken)


if __name__ == "__main__":
    main()
