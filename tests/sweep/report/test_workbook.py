"""Workbooks, read back by another library than the one that wrote them."""

import errno
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.escape import unescape
from typer.testing import CliRunner

import sweep
from sweep.cli import app
from sweep.report import workbook

STUDY = {
    "model": "plant",
    "outputs": ["npv", "roi", "payback"],
    "samples": 16,
    "sensitivity": "sobol",
    "inputs": {
        "rate": {"uniform": [0.03, 0.08]},
        "price": {"uniform": [0, 90]},
        "capex": 1200,
        "fixed_om": 40,
        "capacity_factor": 0.3,
        "lifetime": 20,
    },
}
TEXTS = ["=1+1", "+1", "-x", "@SUM(A1)", "{=A1}", "http://example.org", "MAR-1", "1/2", "007"]
TEXTS += ["bell\a", "<r>&</r>", "Ørsted 風"]


def values(sheet):
    return [[cell.value for cell in row] for row in sheet.iter_rows()]


def test_the_sheets_hold_the_result(tmp_path):
    result = sweep.run(STUDY, tmp_path / "out")
    done = CliRunner().invoke(app, ["export", str(tmp_path / "out"), str(tmp_path / "a.XLSX")])
    assert done.exit_code == 0, done.output
    book = openpyxl.load_workbook(tmp_path / "a.XLSX")
    assert book.sheetnames[:5] == ["summary", "sensitivity", "assumptions", "notes", "units"]
    assert all(sheet.freeze_panes == "A2" for sheet in book)
    for table in result.tables:
        found = pd.read_excel(tmp_path / "a.XLSX", table, engine="openpyxl")
        pd.testing.assert_frame_equal(found, result.to_pandas(table), check_dtype=False, rtol=1e-14)
    head, *rows = values(book["cases"])
    cases = dict(zip(head, zip(*rows, strict=True), strict=True))
    assert None in cases["roi"] and "inf" in cases["payback"]
    first = dict(zip(head, book["cases"][2], strict=True))
    assert [first[n].number_format for n in ("case", "rate", "npv")] == ["0", "0.00%", "#,##0"]
    assert ["cases", "price", "money/MWh", "price"] in values(book["units"])
    assert ["Inputs", "Investment cost", "1,200 per kW", "study"] in values(book["assumptions"])
    assert set(result.notes) <= {note for (note,) in values(book["notes"])}


def test_users_text_stays_text(tmp_path):
    inputs = {"capex": 1000, "rate": 0.05, "lifetime": 20, "capacity_factor": 0.3}
    study = {"model": "plant", "title": "=A1", "inputs": inputs}
    sweep.run(study | {"technologies": {t: {"fixed_om": 1} for t in TEXTS}}).export(
        tmp_path / "a.xlsx"
    )
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert [unescape(row[1]) for row in values(book["cases"])[1:]] == TEXTS
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    sweep.run({"model": lambda x: {"=y": -np.inf * x}, "inputs": {"x": [1]}}).export(
        tmp_path / "b.xlsx"
    )
    sheet = openpyxl.load_workbook(tmp_path / "b.xlsx")["cases"]
    assert [(cell.value, cell.data_type) for cell in sheet["C"]] == [("=y", "s"), ("-inf", "s")]


@pytest.mark.parametrize(("rows", "cut"), [(65, False), (64, True)])
def test_a_cut_is_said(tmp_path, monkeypatch, capsys, rows, cut):
    monkeypatch.setattr(workbook, "SHEET_ROWS", rows)
    sweep.run(STUDY | {"bins": 0}).export(tmp_path / "a.xlsx")
    book, said = openpyxl.load_workbook(tmp_path / "a.xlsx"), "the first 63 of 64 rows"
    assert book["cases"].max_row == rows
    assert (said in str(values(book["notes"]))) == (said in capsys.readouterr().err) == cut


@pytest.mark.parametrize("label", ["x", "<&_x0001_>é" * 20])
def test_a_sheet_is_cut_before_it_would_need_zip64(tmp_path, monkeypatch, capsys, label):
    monkeypatch.setattr(workbook, "SHEET_BYTES", 100_000)
    rows = "".join(f"{label}{n},{-(n + 1) / 7e101}\n" for n in range(900))
    (tmp_path / "rows.csv").write_text(f"name,x\n{rows}", "utf-8")
    study = {"model": lambda x: {"y": x / 3}, "inputs": {"x": {"column": "x"}}}
    sweep.run(study | {"table": tmp_path / "rows.csv"}).export(tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    said = f"the first {book['cases'].max_row - 1} of 900 rows, which is all that fit"
    assert said in capsys.readouterr().err and said in str(values(book["notes"]))
    with zipfile.ZipFile(tmp_path / "a.xlsx") as file:
        sheet = file.getinfo(f"xl/worksheets/sheet{book.sheetnames.index('cases') + 1}.xml")
    assert 40_000 < sheet.file_size <= 100_000


def test_no_workbook_is_written_as_zip64(tmp_path, monkeypatch):
    assert 1.05 * workbook.SHEET_BYTES < zipfile.ZIP64_LIMIT  # zipfile's own margin
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 2000)
    with pytest.raises(sweep.InputError, match="over 2 GB"):
        sweep.run(STUDY).export(tmp_path / "a.xlsx")
    assert not list(tmp_path.iterdir())


def test_chosen_cases_and_none(tmp_path):
    sweep.run(STUDY).export(tmp_path / "a.xlsx", columns=["sample"], where={"run": 0})
    assert values(openpyxl.load_workbook(tmp_path / "a.xlsx")["cases"])[1:] == [
        [n] for n in range(16)
    ]
    sweep.run(STUDY | {"store": "summary"}, tmp_path / "out")
    CliRunner().invoke(app, ["export", str(tmp_path / "out"), str(tmp_path / "b.xlsx")])
    book = openpyxl.load_workbook(tmp_path / "b.xlsx")
    assert "cases" not in book and "no sheet of cases" in str(values(book["notes"]))


def test_whole_or_not_at_all(tmp_path, monkeypatch):
    result, path = sweep.run(STUDY), tmp_path / "a.xlsx"
    path.write_text("mine")
    with pytest.raises(sweep.InputError, match="exists"):
        result.export(path)

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(zipfile.ZipFile, "write", full)
    with pytest.raises(OSError, match="No space"):
        result.export(path, overwrite=True)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "mine"


def test_a_long_export_says_so_and_its_cut_before_it_starts(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 64)
    monkeypatch.setattr(workbook, "_QUICK_CELLS", 250)
    sweep.run(STUDY | {"bins": 0}).export(tmp_path / "a.xlsx")
    said = capsys.readouterr().err
    assert said.index("is cut") < said.index("Writing 63 rows") < said.index("63 of 63 cases")
