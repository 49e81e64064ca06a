"""A database that a test fills, and a config that reads from it."""

import pandas as pd
import sqlalchemy as sa

from ridgecast.config import load_config
from ridgecast.operations.sources import feeds_of, store_of

ZONE = "Europe/Berlin"


class Database:
    """`url` is as a config in `folder` gives it."""

    def __init__(self, folder, server=None):
        self.folder, self.server = folder, server
        self.url = server.uri if server else "sqlite:///meters.db"
        own = self.url if server else f"sqlite:///{folder / 'meters.db'}"
        self.engine = sa.create_engine(own, poolclass=sa.NullPool)
        if server:
            self.run("drop schema public cascade", "create schema public")

    def run(self, *statements):
        with self.engine.begin() as connection:
            for statement in statements:
                connection.execute(sa.text(statement))

    def add(self, rows, table="readings"):
        rows.to_sql(table, self.engine, if_exists="append", index=False)

    def read(self, query):
        return pd.read_sql(sa.text(query), self.engine)

    def config(self, *lines, query="select * from readings", name="town"):
        path = self.folder / f"{name}.toml"
        head = [f'name = "{name}"', f'timezone = "{ZONE}"', "fetch.retries = 0"]
        head += [f"load.sql.url = '{self.url}'", f"load.sql.query = '''{query}'''"]
        path.write_text("\n".join([*head, *lines]), encoding="utf-8")
        return load_config(path)


def stored(config, section="load"):
    """Each series' values by time, in standard units."""
    store, feeds = store_of(config), feeds_of(config, section)
    rows = {name: store.rows(feeds, name).dropna(subset="value") for name in store.series(feeds)}
    values = {name: own.set_index("time")["value"] for name, own in rows.items()}
    return pd.DataFrame(values).sort_index()
