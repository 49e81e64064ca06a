"""Finding the files of a checkpoint, in a folder or on the Hugging Face Hub."""

import json
from dataclasses import dataclass
from functools import cache
from hashlib import file_digest, sha256
from importlib.util import find_spec
from pathlib import Path

from ridgecast.errors import ConfigError

# No other file is downloaded or read. Weights in any other format are pickles, which can run code.
CONFIG, WEIGHTS = "config.json", "model.safetensors"
# These entries of a config would have `transformers` fetch code, or read other weights.
_UNSAFE = ("auto_map", "transformers_weights", "quantization_config", "attn_implementation")
_WITHOUT_COVARIATES = ("ChronosPipeline", "ChronosBoltPipeline")


@dataclass(frozen=True)
class Checkpoint:
    """A Chronos model on this machine. By its files' `digest` it is known under any name."""

    folder: Path
    digest: str
    takes_covariates: bool


def find_checkpoint(name: str) -> Checkpoint:
    """The checkpoint in the folder of this name, or else the one that the Hub has under it."""
    if not all(map(find_spec, ("chronos", "torch"))):
        raise without_extra("is not installed")
    try:
        folder = Path(name).expanduser().resolve(strict=True)
    except (OSError, RuntimeError, ValueError):
        folder = _from_hub(name)
    try:
        stats = [(folder / file).stat() for file in (CONFIG, WEIGHTS)]
        return _read(folder, tuple((each.st_size, each.st_mtime_ns) for each in stats))
    except OSError as error:
        raise ConfigError(
            f"model.pretrained: cannot read {error.filename}: {error.strerror}. A checkpoint is a "
            f"folder with {CONFIG} and {WEIGHTS}. Weights in other formats are never loaded."
        ) from None


def without_extra(state: str) -> ConfigError:
    return ConfigError(
        f"model.pretrained needs the extra `pretrained`, which {state}. In Ridgecast's folder, "
        'run `pip install ".[pretrained]"` or `uv sync --extra pretrained`. Or remove '
        "model.pretrained."
    )


def damaged(folder: Path, cause: object) -> ConfigError:
    return ConfigError(
        f"model.pretrained: {folder} holds no usable Chronos checkpoint: {first_line(cause)}. "
        "Name one such as amazon/chronos-2. If the files are damaged, fetch them again with "
        "`hf download NAME --force-download`."
    )


def first_line(cause: object) -> str:
    return str(cause).strip().partition("\n")[0].rstrip(".") or type(cause).__name__


def _from_hub(name: str) -> Path:
    """The folder in the Hub's cache. It is filled once, so the weights never change unasked."""
    try:
        from huggingface_hub import snapshot_download, try_to_load_from_cache
    except ImportError as error:
        raise without_extra(f"is incomplete ({first_line(error)})") from None
    try:
        found = [try_to_load_from_cache(name, file) for file in (CONFIG, WEIGHTS)]
        if all(isinstance(path, str) for path in found):
            return Path(str(found[0])).parent
        return Path(snapshot_download(name, allow_patterns=[CONFIG, WEIGHTS]))
    except Exception as error:  # Its errors have no common base, and differ between its releases.
        raise ConfigError(
            f"model.pretrained: {name!r} is no folder, and the Hugging Face Hub did not supply it "
            f"({first_line(error)}). Check the name, such as amazon/chronos-2. Without a network, "
            "run `hf download NAME --local-dir FOLDER` elsewhere, and name a copy of that folder."
        ) from None


@cache
def _read(folder: Path, sizes_and_times: object) -> Checkpoint:
    """Hashing the weights takes half a second, so it is repeated only if the files change."""
    text = (folder / CONFIG).read_bytes()
    try:
        config = json.loads(text)
    except ValueError:
        raise damaged(folder, f"{CONFIG} is not JSON") from None
    if not isinstance(config, dict) or not {"chronos_config", "chronos_pipeline_class"} & {*config}:
        raise damaged(folder, f"{CONFIG} describes another kind of model")
    unsafe = [key for key, value in config.items() if value and any(map(key.count, _UNSAFE))]
    if unsafe := unsafe + [path.name for path in folder.glob("adapter_config.json")]:
        raise damaged(folder, f"its {unsafe[0]} could load code or weights from elsewhere")

    with (folder / WEIGHTS).open("rb") as file:
        weights = file_digest(file, "sha256").hexdigest()
    # The Hub's cache names a file by this digest. Damaged weights often load, and forecast wrongly.
    stored = (folder / WEIGHTS).resolve()
    if (
        stored.parent.name == "blobs"
        and len(stored.name) == len(weights)
        and stored.name != weights
    ):
        raise damaged(folder, f"{WEIGHTS} has changed since it was downloaded")
    takes_covariates = config.get("chronos_pipeline_class") not in (None, *_WITHOUT_COVARIATES)
    return Checkpoint(folder, sha256(text + weights.encode()).hexdigest(), takes_covariates)
