"""The sheet of a case's cash flows, as it is stored and as LibreOffice recalculates it."""

import shutil
import subprocess

import openpyxl
import pytest
from typer.testing import CliRunner

import sweep
from sweep.cli import app

OUTPUTS = ["npv", "roi", "equity_npv", "equity_irr", "debt", "min_dscr"]
WIND = {"capacity": 30, "capex": 1300, "fixed_om": 35, "capacity_factor": 0.35, "lifetime": 12}
FINANCE = {"tax_rate": 0.25, "inflation": 0.02, "depreciation": "macrs-5", "production_credit": 5}
FINANCE |= {"loan": {"rate": 0.05, "years": 9, "share": 0.6}, "tax_losses": "carry_forward"}
WACC = {"debt_share": 0.6, "debt_rate": 0.05, "equity_rate": 0.1}
STUDIES = {
    "project": {
        "model": "horizon",
        "years": {"first": 2030, "last": 2041},
        "inputs": FINANCE | {"rate": 0.06},
        "markets": {"=1+1": {"price": [60, 80]}},
        "technologies": {"wind": WIND | {"degradation": 0.01}},
    },
    "plant": {
        "model": "plant",
        "inputs": WIND | FINANCE | WACC | {"price": [60, 80], "construction_years": 2},
    },
    "two_roots": {
        "model": "plant",
        "inputs": WIND | FINANCE | {"rate": 0.06, "price": [60, 80], "decommissioning": 900},
    },
}


def figures(path):
    """Return the values of the sheet's first rows, by name."""
    sheet = openpyxl.load_workbook(path, data_only=True).worksheets[0]
    return dict(sheet.iter_rows(max_col=2, values_only=True))


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    """The folder of the studies' workbooks, and the stored outputs of the case in each."""
    folder = tmp_path_factory.mktemp("workbooks")
    stored = {}
    for name, study in STUDIES.items():
        result = sweep.run(study | {"outputs": OUTPUTS}, folder / name)
        command = ["export", str(folder / name), str(folder / f"{name}.xlsx"), "--case", "1"]
        done = CliRunner().invoke(app, command)
        assert done.exit_code == 0, done.output
        stored[name] = result.to_pandas().loc[1, OUTPUTS].to_dict()
    return folder, stored


@pytest.mark.parametrize("name", STUDIES)
def test_the_figures_are_formulas_with_the_stored_values(exported, name):
    folder, stored = exported
    values = figures(folder / f"{name}.xlsx")
    assert {key: values[key] for key in OUTPUTS} == pytest.approx(stored[name], rel=1e-9)
    book = openpyxl.load_workbook(folder / f"{name}.xlsx")
    formulas = {row[0].value: row[1] for row in book["case_1"].iter_rows(max_col=2)}
    assert all(formulas[key].data_type == "f" for key in OUTPUTS)
    others = [cell for sheet in book.worksheets[1:] for row in sheet.iter_rows() for cell in row]
    assert not any(cell.data_type == "f" for cell in others)


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_libreoffice_recalculates_the_figures(exported, tmp_path):
    folder, stored = exported
    for name in STUDIES:
        book = openpyxl.load_workbook(folder / f"{name}.xlsx")  # which drops the formulas' values
        book.save(tmp_path / f"{name}.xlsx")
    book["case_1"]["B2"] = stored["two_roots"]["roi"]
    book.save(tmp_path / "changed.xlsx")
    assert figures(tmp_path / "plant.xlsx")["npv"] is None
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "new"]
    subprocess.run([*command, *tmp_path.glob("*.xlsx")], cwd=tmp_path, check=True, timeout=120)
    for name in STUDIES:
        values = figures(tmp_path / "new" / f"{name}.xlsx")
        assert {key: values[key] for key in OUTPUTS} == pytest.approx(stored[name], rel=1e-7)
    assert figures(tmp_path / "new" / "changed.xlsx")["npv"] == pytest.approx(0, abs=0.01)


def test_a_part_year_keeps_the_npv_and_warns_of_the_rate(tmp_path):
    inputs = WIND | {"lifetime": 12.5, "price": 80, "rate": 0.06}
    sweep.run({"model": "plant", "inputs": inputs}).export(tmp_path / "a.xlsx", case=0)
    values = figures(tmp_path / "a.xlsx")
    assert values["npv"] == pytest.approx(sweep.npv(**inputs))
    assert any("stops after 12.5 years" in str(name) for name in values)


def test_a_plant_needs_no_rate_and_no_root(tmp_path):
    study = {"model": "plant", "inputs": WIND | {"price": 1}, "outputs": ["roi"]}
    sweep.run(study).export(tmp_path / "a.xlsx", case=0)
    assert figures(tmp_path / "a.xlsx")["roi"] == "none"


@pytest.mark.parametrize(
    ("keys", "file", "case", "message"),
    [
        ({}, "a.csv", 0, "must end in .xlsx"),
        ({}, "a.xlsx", 2, "case is 2, but must be from 0 to 1"),
        ({"inputs": {"rate": 0.06}}, "a.xlsx", 0, "no cash flows.*npv"),
    ],
)
def test_a_case_without_cash_flows_is_refused(keys, file, case, message, tmp_path):
    with pytest.raises(sweep.InputError, match=message):
        sweep.run(STUDIES["project"] | keys).export(tmp_path / file, case=case)
    assert not list(tmp_path.iterdir())
