"""Jobs for worker processes, which import this module and would take seconds over a test's."""

import os

from threadpoolctl import threadpool_info


def where_and_how(history):
    if history.name == "west":
        raise ZeroDivisionError("a bug")
    return os.getpid(), max(pool["num_threads"] for pool in threadpool_info())
