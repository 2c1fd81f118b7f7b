import json

import pytest

import sweep


@pytest.fixture(scope="session")
def hostile_name():
    return "_$\\x$ </title></pre><script>window.ran=1</script><img src=x onerror=ran=1>\"'{{7*7}}"


@pytest.fixture(scope="session")
def hostile(tmp_path_factory, hostile_name):
    """A result with markup, or a very long word, in every place that holds a user's text."""
    folder, name = tmp_path_factory.mktemp("hostile"), json.dumps(hostile_name)
    (folder / "rows.csv").write_text(f"<b>site</b>,cf\n<i>north</i>,0.3\n{'s' * 300},0\n")
    (folder / "<u>.toml").write_text(
        f"title = {name}\nmodel = 'plant'\ntable = 'rows.csv'\n"
        "[inputs]\nprice = 60\nrate = [0.04, 0.08]\nlifetime = 20\ncapacity_factor.column = 'cf'\n"
        f"[technologies.{name}]\ncapex = 900\n[technologies.{'w' * 300}]\ncapex = 1000\n"
    )
    manifest = sweep.run(folder / "<u>.toml", folder / "out").manifest
    manifest["notes"] = [hostile_name, "reversed \u202e and lone \ud800"]
    for key in ("versions", "input_files", "assumptions"):
        manifest[key][hostile_name] = hostile_name
    manifest["statuses"][hostile_name] = 1
    manifest["units"]["lcoe"] = manifest["study"][hostile_name] = hostile_name
    (folder / "out/manifest.json").write_text(json.dumps(manifest))
    result = sweep.open_result(folder / "out")
    result.report()
    return folder / "out/report.html"
