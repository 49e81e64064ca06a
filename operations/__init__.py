"""What a day's work decides and keeps, free of Prefect and MLflow."""
