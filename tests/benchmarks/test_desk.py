import pytest

from benchmarks.desk.__main__ import serving
from benchmarks.desk.client import latencies, size_of


def test_the_clients_ask_for_each_path_once_and_count_no_error_as_an_answer():
    with serving("benchmarks.desk.peer", 100_000) as peer:
        assert len(latencies(peer.address, ["/api/forecast"] * 25, clients=4)) == 25
        assert size_of(peer.address, "/api/forecast") == 100_000
        with pytest.raises(RuntimeError, match="404"):
            latencies(peer.address, ["/nothing"], clients=1)
