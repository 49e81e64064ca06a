"""Which code made a run."""

from functools import cache
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path

import ridgecast

# In a checkout these lie beside the package, and on Windows no link leads to them.
_FOLDERS = ("evaluation", "features", "flows", "ingest", "models", "operations")


@cache
def code_version() -> str:
    """The release and a digest of its source, which tells apart edits that git has not seen."""
    entries = {entry.name: entry for entry in Path(ridgecast.__file__).parent.iterdir()}
    for name in _FOLDERS:
        spec = find_spec(f"ridgecast.{name}")
        assert spec
        entries[name] = Path(str(spec.origin)).parent
    digest = sha256()
    for _, entry in sorted(entries.items()):
        for path in [entry] if entry.suffix == ".py" else sorted(entry.rglob("*.py")):
            digest.update(path.read_bytes())
    return f"{ridgecast.__version__}+{digest.hexdigest()[:10]}"
