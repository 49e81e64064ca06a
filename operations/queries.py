"""A config's queries: running them, and the feeds by which the store reads their copies."""

from dataclasses import dataclass, field
from pathlib import Path
from time import sleep

import pandas as pd

from ridgecast.config import Config
from ridgecast.errors import InputError, RidgecastError
from ridgecast.ingest.databases.connection import Address, UnreachableError
from ridgecast.ingest.databases.query_copy import FILE, QueryCopy
from ridgecast.ingest.store.feeds import Feed
from ridgecast.operations.files.output_files import safe_name


@dataclass
class Answers:
    """By section, what there is to say of each query that was answered, and why others were not."""

    lines: dict[str, list[str]] = field(default_factory=dict)
    failures: dict[str, RidgecastError] = field(default_factory=dict)


class Queries:
    """The queries of a config, whose copies lie under `downloads`."""

    def __init__(self, config: Config, downloads: Path) -> None:
        self._config = config
        self._copies = {
            heading: QueryCopy(
                source.sql,
                source,
                Address(source.sql, f"[{heading}] sql", config.path.parent, config.fetch.timeout),
                zone=source.timezone or config.timezone,
                root=downloads / "sql" / safe_name(heading),
                workspace=config.workspace_dir,
            )
            for heading, source in config.sources.items()
            if source.sql
        }

    def feeds(self, section: str | None = None) -> list[Feed]:
        return [
            Feed(
                heading,
                copy.source.model_copy(update={"files": (FILE,)}),
                copy.folder,
                self._config.timezone,
                downloaded=True,
                query=copy.folder.name,
            )
            for heading, copy in self._copies.items()
            if section in (None, heading)
        ]

    def ask(self, retries: int) -> Answers:
        """Update each copy. A database that cannot be reached is waited for only once."""
        answers, unreachable = Answers(), set()
        for heading, copy in self._copies.items():
            database = copy.query.url, copy.query.url_env
            try:
                if database in unreachable:
                    raise UnreachableError(f"{copy.address.key}: its database cannot be reached.")
                answers.lines[heading] = self._update(copy, retries)
            except RidgecastError as error:
                if isinstance(error, UnreachableError):
                    unreachable.add(database)
                elif isinstance(error, InputError) and not copy.path.exists():
                    raise
                elif not copy.path.exists():
                    # A query that never worked is refused, as a wrong pattern of files is.
                    raise InputError(f"{error} Check the query.") from None
                answers.failures[heading] = error
        return answers

    def distrust(self) -> None:
        """Have each query's next read ask for all the rows."""
        for copy in self._copies.values():
            copy.distrust()

    def explained(self, refusal: InputError) -> InputError:
        """The store's refusal, saying which query a copy is of.

        The row may be corrected anywhere in the database, so that query's next read is whole.
        """
        lines = [str(refusal)]
        for copy in self._copies.values():
            if str(copy.path) in str(refusal):
                copy.distrust()
                lines.append(
                    f"{FILE} is a copy of the rows of {copy.address.key}. "
                    "Correct them in the database, or change the query."
                )
        return InputError("\n".join(lines))

    def _update(self, copy: QueryCopy, retries: int) -> list[str]:
        for attempt in range(retries):
            try:
                return copy.update(pd.Timestamp.now("UTC"))
            except UnreachableError as error:
                if not error.transient:
                    raise
            sleep(self._config.fetch.retry_delay.total_seconds() * 2**attempt)
        return copy.update(pd.Timestamp.now("UTC"))
