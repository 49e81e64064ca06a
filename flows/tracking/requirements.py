"""How a registered model names Ridgecast among its requirements.

By default `mlflow models serve` installs those into a new environment. The name `ridgecast` is not
ours on any package index, so pip must be given a place to take it from, and never the name alone.
"""

import json
import re
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import distributions
from itertools import product
from pathlib import Path
from urllib.parse import urlencode

from ridgecast.flows.tracking.store import file_path, store_lock
from ridgecast.operations.workspace import ARTIFACTS
from ridgecast.source import source_digest

# pip and uv stop at a file that does not exist, and print its path.
NO_SOURCE = "file:///Ridgecast-is-on-no-index/install-it-yourself/and-pass/--env-manager/local"

# As earlier releases wrote it, in requirements.txt and in conda.yaml.
_BY_NAME = re.compile(rb"(?m)^( *- )?ridgecast==[\w.]+(?=\r?$)")
# The user `git` is no secret, and SSH needs it.
_LOGIN = re.compile(r"(?<=://)(?!git@)[^/]*@")


def own_requirement(pretrained: bool = False) -> str:
    return f"ridgecast{'[pretrained]' if pretrained else ''} @ {_installed_from()}"


@cache
def _installed_from() -> str:
    """The commit, archive or folder that this installation came from (PEP 610)."""
    records = (each.read_text("direct_url.json") for each in distributions(name="ridgecast"))
    record = json.loads(next(filter(None, records), "{}"))
    # Whoever may read a model sees this. Installers keep a query, which often holds a token.
    url = _LOGIN.sub("", record.get("url", ""))
    if not url or "?" in url or (url.startswith("file:") and not file_path(url).exists()):
        return NO_SOURCE
    fragment = {"subdirectory": record["subdirectory"]} if "subdirectory" in record else {}
    if control := record.get("vcs_info"):
        url = f"{control['vcs']}+{url}@{control['commit_id']}"
    elif digest := record.get("archive_info", {}).get("hashes", {}).get("sha256"):
        fragment["sha256"] = digest
    else:
        # Installers ignore this. Without it MLflow would reuse an environment with older code.
        fragment["code"] = source_digest()
    return f"{url}#{urlencode(fragment, safe='/')}" if fragment else url


def mend_earlier_models(workspace: Path) -> None:
    """Once for each workspace, replace the bare name in the models of earlier releases.

    While any of them cannot be written, each command says so and tries again.
    """
    done = workspace / ".requirements-mended"
    if done.exists():
        return
    mended, refusals = 0, []
    with suppress(OSError), store_lock(workspace):
        folders = (workspace / ARTIFACTS).glob("*/*/artifacts/models/*/")
        for folder, name in product(folders, ("requirements.txt", "conda.yaml")):
            try:
                mended += _mend(folder / name)
            except OSError as error:
                refusals.append(f"{folder / name} cannot be rewritten ({error.strerror})")
        if not refusals:
            done.touch()
    if mended:
        _tell_once(
            f"The requirements of the models in {workspace / ARTIFACTS} now say where "
            "Ridgecast was installed from, so that MLflow never asks a package index for it."
        )
    if refusals:
        _tell_once(
            f"Warning: {refusals[0]}, so MLflow may ask a package index for Ridgecast, where the "
            "name is not ours. Until that is mended, serve old models with `--env-manager local`."
        )


@cache
def _tell_once(line: str) -> None:
    """A command opens the workspace's store several times."""
    print(line, file=sys.stderr)


def _mend(path: Path) -> bool:
    with suppress(FileNotFoundError):
        content, count = _BY_NAME.subn(
            lambda line: (line[1] or b"") + own_requirement().encode(), path.read_bytes()
        )
        if count:
            # Whole or not at all, but without waiting for the disk: there may be 100,000 of them.
            scratch = path.with_name(f".{path.name}.partial")
            scratch.write_bytes(content)
            scratch.replace(path)
            return True
    return False
