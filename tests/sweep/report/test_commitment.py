"""The terminal and the report lead with the commitment."""

import re
from html import unescape

import sweep
from sweep.report.page import render
from tests.sweep.models.horizon.studies import SIMPLE, changed

STUDY = changed(SIMPLE, {"samples": 8, "commit": {"until": 2031}, "currency": "EUR"})


def verdict(page):
    return unescape(re.search(r'class="verdict">(.*?)</p>', page)[1])


def test_a_commitment_and_its_test(tmp_path):
    result = sweep.run(changed(STUDY, {"inputs.demand": {"choice": [50, 100]}}), tmp_path)
    assert repr(result).split("\n\n")[1].startswith("Commit to 100 MW of gas by 2031.\n")
    assert "Commit to 100 MW" in result._repr_html_()
    page = render(result)
    assert verdict(page) == "Commit to 100 MW of gas by 2031."
    assert "is 10 million EUR on average and 20 million EUR at most" in page
    assert "The commitment in a typical future" in page and "typical case" not in page

    other = {"inputs.demand": {"choice": [100, 120]}, "commit": {"builds": tmp_path}}
    page = render(sweep.run(changed(STUDY, other | {"store": "summary"})))
    assert verdict(page).endswith("fails in 4 of 8 futures (50%).")
    assert "13% above the 66.28 million EUR that was promised" in page


def test_each_decision_of_a_grid_is_listed_even_if_it_fails():
    changes = {"inputs.demand": {"choice": [50, 100]}, "store": "summary"}
    result = sweep.run(changed(STUDY, changes | {"technologies.gas.min_output": [0.9, 0.1]}))
    page = render(result)
    for text in (page, " ".join(repr(result).split())):
        assert "No commitment serves all the futures" in text and "100 MW of gas" in text
    assert verdict(page) == "For gas minimum output 10%: Commit to 100 MW of gas by 2031."
