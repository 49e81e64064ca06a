"""On the PYTHONPATH of the runs that `ridgecast serve` starts, for its `sitecustomize`."""
