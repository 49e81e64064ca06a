"""A pretrained Chronos model as a member. Only a call that no cache can answer imports PyTorch.

`question` says what an origin asks of the model, and `checkpoint` finds its files. `chronos_calls`
runs it, `answers` keeps what it said, and `member` turns that into predictions.
"""
