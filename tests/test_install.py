"""The package as users install it: from a wheel or a git URL, outside the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from sweep.examples import descriptions

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]
LCOE_ALONE = ("--set", 'outputs=["lcoe"]')  # one kernel shows what the cache does
MADE = {"__pycache__", "compiled"}
FEW = (":annuity_factor", ":_walk_tiles")  # of the kernels to compile, to be quick
# The dependencies, without their .pth files.
LIBRARIES = f"import sys; sys.path.append({sysconfig.get_path('purelib')!r})"


def command(site, folder, *words, **settings):
    settings = os.environ | {"PYTHONPATH": str(site), "PYTHONDONTWRITEBYTECODE": "1"} | settings
    return subprocess.Popen(
        [sys.executable, *words], cwd=folder, env=settings, stdout=subprocess.PIPE, text=True
    )


def output(process):
    text = process.communicate()[0]
    assert process.returncode == 0
    return text


def copy_of_checkout(folder):
    """setuptools leaves its work, stale files too, in what it builds."""
    skipped = shutil.ignore_patterns(".*", "*.egg-info", "build", "demo", "tests", *MADE)
    source = shutil.copytree(ROOT, folder / "source", symlinks=True, ignore=skipped)
    listed = source / "kernels/compiler/signatures.txt"
    lines = listed.read_text().splitlines(keepends=True)
    listed.write_text("".join(line for line in lines if any(name in line for name in FEW)))
    return source


def loads_a_formula(site, folder, prelude=""):
    """Whether a first call finds machine code, and so writes none."""
    code = "from sweep.kernels.finance.discounting import annuity_factor as f; print(f([0.0], 4))"
    cache = folder / "unused"
    said = output(
        command(site, folder, "-Sc", f"{prelude}{LIBRARIES}\n{code}", NUMBA_CACHE_DIR=cache)
    )
    return said == "[0.25]\n" and not cache.exists()


def check_contents(site, folder):
    assert str(site) in output(command(site, folder, "-c", "import sweep; print(sweep.__file__)"))
    listed = output(command(site, folder, site / "bin/sweep", "example"))
    assert [line.split()[0] for line in listed.splitlines()] == list(descriptions())
    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {"bin", "sweep"}
    for package, place in (
        ("sweep", site),
        ("scenarios", site / "sweep"),
        ("kernels", site / "sweep"),
    ):
        ours = [p for p in (ROOT / package).rglob("*.*") if MADE.isdisjoint(p.parts)]
        assert all((place / path.relative_to(ROOT)).exists() for path in ours)


@pytest.mark.skipif(os.name != "posix", reason="looks for the script in bin/")
def test_a_wheel_runs_in_several_processes_from_a_cold_cache(tmp_path):
    site = tmp_path / "site"
    source = copy_of_checkout(tmp_path)
    subprocess.run([*PIP, "wheel", *OFFLINE, "-w", tmp_path, source], check=True)
    subprocess.run([*PIP, "install", *OFFLINE, "-t", site, *tmp_path.glob("*.whl")], check=True)
    check_contents(site, tmp_path)
    assert loads_a_formula(site, tmp_path) and not (source / "kernels/compiled").exists()
    output(command(site, tmp_path, "-m", "sweep", "example", "rooftop"))
    run = ("-m", "sweep", "run", "rooftop.toml")
    cold = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    together = [
        command(site, tmp_path, *run, *LCOE_ALONE, "--out", f"out{n}", **cold) for n in range(3)
    ]
    assert all("84.194" in output(process) for process in together)
    assert "84.194" in output(command(site, tmp_path, *run, **cold))


def test_an_editable_install_shows_only_sweep(tmp_path):
    site, source = tmp_path / "site", copy_of_checkout(tmp_path)
    for link in ("kernels", "scenarios"):  # a new clone has none
        (source / "sweep" / link).unlink(missing_ok=True)
    subprocess.run([*PIP, "install", *OFFLINE, "-t", site, "-e", source], check=True)
    code = f"""
import importlib.util, site, sys
site.addsitedir({str(site)!r})
{LIBRARIES}
for name in "sweep sweep.kernels.compiler sweep.scenarios kernels scenarios benchmarks".split():
    print(getattr(importlib.util.find_spec(name), "origin", None))
"""
    found = output(command(site, tmp_path, "-S", "-c", code))
    ours = [
        str(source / name / "__init__.py") for name in ("sweep", "kernels/compiler", "scenarios")
    ]
    assert found.splitlines() == [*ours, "None", "None", "None"]
    assert loads_a_formula(site, tmp_path, f"import site; site.addsitedir({str(site)!r});")


@pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="needs git")
def test_a_git_url_runs_with_nowhere_to_cache(tmp_path):
    site = tmp_path / "site"
    url = f"git+{ROOT.as_uri()}"
    install = [*PIP, "install", "--no-compile", *OFFLINE, "-t", site, url]
    subprocess.run(install, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True)
    assert not list(site.rglob("*.kernel"))
    # A file where each cache folder would go: as good as read-only, and binding on root too.
    for cache in [path.parent / "__pycache__" for path in site.rglob("__init__.py")]:
        cache.touch()
    (tmp_path / "file").touch()
    homeless = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), f"{tmp_path}/file/x")
    output(command(site, tmp_path, site / "bin/sweep", "example", "rooftop", **homeless))
    ran = command(
        site, tmp_path, site / "bin/sweep", "run", "rooftop.toml", *LCOE_ALONE, **homeless
    )
    assert "84.194" in output(ran)
