"""The manual is true: its examples run, its links lead somewhere, and its reference is current."""

import re

import pytest

import sweep
from docs import write_keys
from docs.pages import PAGES, ROOT, SCREENSHOT, pictures, run_examples
from sweep import limits
from sweep.vocabulary import OPTIONS, options_in
from sweep.vocabulary.keys import KEYS


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_and_draw_the_pictures(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page)
    assert all((tmp_path / name).exists() for name in pictures(page) if name != SCREENSHOT)


def test_a_wrong_example_fails(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```pycon\n>>> 1 + 1\n3\n```\n")
    with pytest.raises(AssertionError, match="shows other output"):
        run_examples(page)


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs/python.md").read_text("utf-8")
    for name in sweep.__all__:
        assert getattr(sweep, name).__doc__
        assert re.search(rf"`(sweep\.)?{name}\b", reference), name


def test_every_limit_is_stated():
    page = (ROOT / "docs/scaling.md").read_text("utf-8")
    assert all(f"| {value:,}" in page for name, value in vars(limits).items() if name.isupper())


def test_the_reference_of_keys_is_complete_and_current():
    reference = write_keys.Reference()
    page = reference.page()
    assert reference.undescribed == [], "describe these in sweep/vocabulary/"
    assert KEYS.keys() - reference.used == set(), "no schema has these keys"
    assert page == write_keys.PAGE.read_text("utf-8"), "run: python -m docs.write_keys"


def test_a_key_without_a_description_is_found(monkeypatch):
    monkeypatch.delitem(KEYS, "horizon.lines.to")
    monkeypatch.setattr(OPTIONS["standing_loss"], "meaning", "")
    with pytest.raises(SystemExit, match=r": horizon.storage.standing_loss, horizon.lines.to\."):
        write_keys.main()


def stated_defaults(*groups):
    """The options of these groups for which the reference states a number as the default."""
    defaults = {name: OPTIONS[name].default for name in options_in(*groups)}
    defaults.pop("capacity", None)  # a plant is of 1 MW, but a horizon study chooses its sizes
    return {name: int(default) for name, default in defaults.items() if default.isdigit()}


def test_the_stated_defaults_of_a_plant_change_nothing():
    plant = {"capex": 900, "full_load_hours": 4000, "lifetime": 20, "rate": 0.05, "price": 70}
    costs = {"fixed_om": 20, "fuel_price": 10, "co2_intensity": 0.2, "carbon_price": 30}
    finance = {"tax_rate": 0.2, "depreciation": "macrs-5", "investment_credit": 0.1}
    defaults = stated_defaults("marginal", "plant")
    del defaults["emission_factor"]  # it excludes co2_intensity
    for given in plant, plant | costs | finance:
        stated = sweep.npv(**defaults | given, replacement_interval=8)
        assert stated == pytest.approx(sweep.npv(**given), rel=1e-12)


def test_the_stated_defaults_of_a_system_change_nothing():
    def total_cost(defaults):
        wind = {"capex": 900, "capacity_factor": {"by_year": {2030: 0.3, 2031: 0.4}}}
        hydro = {"capex": 500, "duration": 9000, "initial_level": 0.1, "max_capacity": 50}
        line = {"from": "north", "to": "south", "capex": 100}
        study = {
            "model": "horizon",
            "years": {"first": 2030, "last": 2031},
            "inputs": defaults("load", "running") | {"rate": 0.05, "lifetime": 20},
            "nodes": {
                "north": {"technologies": {"wind": defaults("size", "operation") | wind}},
                "south": {"demand": 100, "storage": {"hydro": defaults("store") | hydro}},
            },
            "lines": {"link": defaults("investment", "line") | line},
        }
        return sweep.run(study).to_pandas().total_cost.item()

    assert total_cost(stated_defaults) == pytest.approx(total_cost(lambda *_: {}), rel=1e-9)
