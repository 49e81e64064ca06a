"""The members: each forecasts the load in its own way, under the contract in `contract`."""
