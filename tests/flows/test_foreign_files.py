"""Files and folders that other programs and people leave in a workspace."""

import shutil

from tests.support.project import WEEK_2


def test_foreign_files_stay_and_do_no_harm(cli, trained):
    assert cli("forecast", trained.config, "--as-of", "2024-06-08T10:00").returncode == 0
    (champion,) = trained.workspace.glob("champions/town/*")
    (issued,) = trained.workspace.glob("forecasts/town/*")
    folders = ["", ".scratch", "champions", "champions/town", "forecasts/town", "reports"]
    names = ["@eaDir/thumbnail", "notes.txt", "20240609-mine.parquet", "mine.npz"]
    foreign = [trained.workspace / folder / name for folder in folders for name in names]
    for path in foreign:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("mine")
    foreign += [shutil.copy(own, own.with_stem(f"{own.stem} (copy)")) for own in (champion, issued)]
    of_a_killed_command = trained.workspace / f".scratch-{'0' * 32}"
    of_a_killed_command.mkdir()

    result = cli("run", trained.config, "--as-of", WEEK_2, "--out", trained.out)

    assert result.returncode == 0, result.stderr
    assert "damaged" not in result.stderr
    assert trained.champion() == 2
    assert [path for path in foreign if not path.exists()] == []
    assert not champion.exists()
    assert not list(trained.workspace.glob(".scratch-*"))
