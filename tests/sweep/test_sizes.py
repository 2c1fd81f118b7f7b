import numpy as np
import pytest

import sweep
from sweep import sizes


@pytest.fixture
def small_container(tmp_path, monkeypatch):
    (tmp_path / "memory.max").write_text("1000\n")
    monkeypatch.setattr(sizes, "_CGROUP", tmp_path)


def test_every_check_of_memory_knows_a_containers_limit(small_container):
    with pytest.raises(sweep.InputError, match="memory is free"):
        sweep.annuity_factor(rate=np.zeros((4000, 1)), lifetime=np.ones(4000))
    with pytest.raises(sweep.InputError, match="of memory, and 0 B is free"):
        sweep.run({"model": lambda x: x, "inputs": {"x": [1, 2]}})
    with pytest.raises(sweep.InputError, match="but this machine has"):
        sweep.Study(
            model="horizon",
            years={"first": 2030, "last": 2031},
            inputs={"rate": 0, "demand": 1},
            technologies={"gas": {"capex": 1, "lifetime": 20}},
        )


def test_a_container_without_a_limit_has_the_machines_memory(small_container, tmp_path):
    (tmp_path / "memory.max").write_text("max\n")
    assert sizes.total_memory() >= sizes.free_memory() > 1000
