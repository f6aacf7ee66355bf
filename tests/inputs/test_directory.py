"""Where a case's files are found."""

import shutil

from tests.support import fingerprint


def into_dated_folder(small, name="202512250609"):
    (small.path / "data_files" / name).mkdir(parents=True)
    for path in small.path.glob("[!r]*.csv"), small.path.glob("res*.csv"):
        for file in list(path):
            file.rename(small.path / "data_files" / name / file.name)
    return small.path / "data_files" / name


def test_one_dated_folder_is_used_and_several_are_named(small):
    expected = fingerprint(small.load())
    dated = into_dated_folder(small)
    assert fingerprint(small.load()) == expected
    small.write("data_files/low/reservoirs.csv", "RESERVOIR,INI_STATE\nTaupo,1\nOhau,2\n")
    assert small.load(Scenario="low").model.initial_state.tolist() == [2, 1, 100.5]
    shutil.copytree(dated, dated.with_name("202601010600"))
    done = small.cli("validate")
    assert (done.exit_code, "202512250609, 202601010600" in done.stderr) == (2, True)
    assert fingerprint(small.load(Scenario="202601010600"))[:3] == expected[:3]


def test_the_run_file_in_use_is_not_unused(small):
    (small.path / "run.csv").rename(small.path / "weekly.csv")
    assert small.json("validate", "--run-file=weekly.csv")["warnings"] == []
    dated = into_dated_folder(small)
    assert (dated / "weekly.csv").exists()
    assert small.json("validate", "--run-file=weekly.csv")["warnings"] == []
