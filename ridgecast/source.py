"""Which code made a run or a model."""

from functools import cache
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path

# In a checkout these lie beside the package, and on Windows no link leads to them.
_FOLDERS = ("evaluation", "features", "flows", "ingest", "models", "operations")


@cache
def source_digest(*folders: str) -> str:
    """Of some of the package's folders, or else of all. It shows edits that git has not seen."""
    entries = {entry.name: entry for entry in Path(__file__).parent.iterdir()}
    for name in _FOLDERS:
        spec = find_spec(f"ridgecast.{name}")
        assert spec
        entries[name] = Path(str(spec.origin)).parent
    digest = sha256()
    for entry in (entries[name] for name in folders or sorted(entries)):
        for path in [entry] if entry.suffix == ".py" else sorted(entry.rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:10]
