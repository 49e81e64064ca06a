"""Run the whole benchmark and write the tables of docs/benchmarks.md. It needs RIDGECAST_DATA."""

from concurrent.futures import ThreadPoolExecutor

import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.accuracy import conditions, new_sites, quality, sites, weather
from benchmarks.accuracy.datasets import SETS, WEATHER_SETS, Dataset, data_folder
from benchmarks.accuracy.run_peers import PEERS, install_peers, peer_table
from benchmarks.accuracy.tables import Measurements, tables
from benchmarks.pages import markdown, write_page
from ridgecast import score


def measure() -> Measurements:
    install_peers()
    print("Scores, with the peers on another core", flush=True)
    with ThreadPoolExecutor(1) as pool, threadpool_limits(1):
        untimed = [(peer, each) for peer in PEERS for each in (*SETS, *WEATHER_SETS)]
        pending = {(peer, each.name): pool.submit(_untimed, peer, each) for peer, each in untimed}
        baselines = {label: {"name": name} for name, label in quality.BASELINES.items()}
        others, ablation = quality.scores_of(baselines), quality.scores_of(quality.ABLATIONS)
        coverage = pd.DataFrame({dataset.name: quality.calibration(dataset) for dataset in SETS})
        operating, horizons = conditions.operating_conditions(), conditions.horizons()
        with_weather, useless = weather.weather_scores(), weather.cost_of_useless_weather()
        highest = weather.highest_days()
        on_sites = sites.site_scores()
        young = {days: new_sites.new_site_scores(days) for days in new_sites.DAYS_OF_LOAD}
        results = {key: future.result() for key, future in pending.items()}

    peers = pd.DataFrame(
        {(PEERS[peer], name): score(table) for (peer, name), table in results.items()}
    )
    on_grids = peers.T.index.isin([each.name for each in SETS], level=1)
    return Measurements(
        others=pd.concat([others, peers.T[on_grids]]),
        ablation=ablation,
        coverage=coverage,
        conditions=operating,
        horizons=horizons,
        weather=pd.concat([peers.T[~on_grids], with_weather]),
        useless=useless,
        highest=highest,
        sites=on_sites,
        new_sites=pd.DataFrame(young).T,
    )


def _untimed(peer: str, dataset: Dataset) -> pd.DataFrame:
    return peer_table(peer, [dataset.history()], dataset.settings(), dataset.start, dataset.end)


if __name__ == "__main__":
    data_folder()
    measured = tables(measure())
    print(*map(markdown, measured.values()), sep="\n\n")
    write_page("benchmarks.md", measured)
