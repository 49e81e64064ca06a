"""Where flows and jobs run: Prefect's server, worker processes and Dask."""
