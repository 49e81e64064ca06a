"""The desk: a web page and an HTTP API over a workspace. It needs neither Prefect nor MLflow."""
