"""From a model's past errors to quantiles and sample paths."""
