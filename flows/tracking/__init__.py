"""MLflow's runs, registry and pyfunc."""
