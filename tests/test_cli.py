import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from botorch_sbbo.cli import main
from botorch_sbbo.problems import get_problem


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def printed(text):
    return dict(line.split(": ") for line in text.splitlines())


def test_a_run_prints_its_best_and_writes_its_files(capsys):
    files = ["--out", "h.csv", "--plot", "p.png"]
    assert main(["run", "rna", "--budget", "7", "--seed", "3", *files]) == 0
    out, err = capsys.readouterr()
    result, history, problem = printed(out), pd.read_csv("h.csv"), get_problem("rna")
    point = dict(zip(problem.space.names, result["best point"], strict=True))
    assert float(result["best value"]) == problem(point) == history.value.min()
    assert len(history) == 7 and "7/7" in err and result["seed"] == "3"
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_ctrl_c_reports_the_results_and_the_command_resumes(capsys):
    options = ["run", "bqp", "--storage", "r.db", "--out", "h.csv", "--surrogate", "tanimoto"]
    command = [sys.executable, "-m", "botorch_sbbo.cli", *options, "--parallel", "2"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--budget", "900"], **pipes) as process:
        next(line for line in process.stderr if "best=" in line)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate()
    assert process.returncode == 130 and "resume" in err and "Traceback" not in err
    before = pd.read_csv("h.csv")
    assert float(printed(out)["best value"]) == pytest.approx(before.value.max(), rel=1e-5)
    assert main([*options, "--budget", str(len(before) + 1)]) == 0
    after = pd.read_csv("h.csv")
    assert after.status.tolist() == ["completed"] * (len(before) + 1)
    assert after.iloc[:-1, :10].equals(before.iloc[:, :10])
    assert printed(capsys.readouterr().out)["seed"] == printed(out)["seed"]


@pytest.mark.parametrize(
    "options, message",
    [
        ("--out absent/h.csv", "Cannot write --out"),
        ("--out .", "Cannot write --out"),
        ("--plot p.docx", "--plot must end in"),
        ("--out r.db --storage r.db", "different files"),
        ("--storage notes.txt --out h.csv", "not a campaign"),
        ("--budget 1000000", "limit"),
    ],
)
def test_a_mistake_gets_one_line_before_the_run(options, message, capsys):
    Path("notes.txt").write_text("notes")
    assert main(["run", "bqp", *options.split()]) == 1
    out, err = capsys.readouterr()
    assert not out and message in err and err.count("\n") == 1
    assert [file.name for file in Path().iterdir()] == ["notes.txt"]


@pytest.mark.parametrize("options", ["dna", "bqp --budget 0", "bqp --surrogate gp"])
def test_a_bad_argument_is_named(options, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["run", *options.split()])
    assert f"'{options.split()[-1]}'" in capsys.readouterr().err


def test_a_missing_extra_gets_its_install_command(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "RNA", None)
    assert main(["run", "rna"]) == 1
    assert "botorch_sbbo[rna]" in capsys.readouterr().err
