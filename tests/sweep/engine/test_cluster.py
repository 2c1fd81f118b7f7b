"""A real scheduler, worker processes and an S3 server, all on loopback."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from distributed import Client, LocalCluster

import sweep

HORIZON = {
    "model": "horizon",
    "years": {"first": 2030, "last": 2034},
    "samples": 64,
    "inputs": {"rate": {"uniform": [0, 0.1]}, "value_of_lost_load": 3000},
    "technologies": {
        "gas": {"capex": 500, "variable_om": {"uniform": [40, 90]}, "lifetime": 30},
        "nuclear": {"capex": 5000, "variable_om": 10, "lifetime": 40},
    },
}
PLANT = """
model = "plant"
samples = 6_000_000
[inputs]
rate = { uniform = [0.02, 0.1] }
capex = 1200
capacity_factor = 0.3
lifetime = 25
"""


@pytest.fixture(scope="module")
def s3():
    """The settings that reach a mock S3 server, which has the bucket "results"."""
    import s3fs
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    options = {"key": "test", "secret": "test", "endpoint_url": endpoint}
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("NO_PROXY", "127.0.0.1")
        s3fs.S3FileSystem(**options).mkdir("results")
        yield options
    server.stop()


def test_a_study_on_a_cluster(tmp_path, s3):
    """One test for all, since starting the workers takes longer than the runs."""
    (tmp_path / "plant.toml").write_text(PLANT)
    (tmp_path / "load.csv").write_text("load\n100\n80\n60\n90\n")
    demand = {"file": tmp_path / "load.csv", "column": "load"}
    horizon = sweep.Study(**HORIZON | {"inputs": HORIZON["inputs"] | {"demand": demand}})
    (tmp_path / "load.csv").unlink()  # workers need not see the input files
    on_threads = sweep.run(horizon, tmp_path / "horizon")
    plant_files = sweep.run(tmp_path / "plant.toml", tmp_path / "plant").manifest["files"]

    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        in_s3 = "s3://results/horizon"
        sweep.run(horizon, in_s3, storage_options=s3)
        for result in sweep.open_result(in_s3, storage_options=s3), sweep.run(horizon):
            for table in on_threads.tables:
                ours, expected = result.to_pandas(table), on_threads.to_pandas(table)
                pd.testing.assert_frame_equal(ours, expected, check_exact=True)
        assert sweep.run(horizon, in_s3, storage_options=s3).manifest == on_threads.manifest

        where = {"model": lambda x: x * 0 + os.getpid(), "inputs": {"x": [1]}}
        pids = list(client.run(os.getpid).values())
        assert sweep.run(where).to_pandas().output[0] in pids
        assert sweep.run(where, scheduler="threads").to_pandas().output[0] == os.getpid()

        out = tmp_path / "killed"
        command = [sys.executable, "-m", "sweep", "run", tmp_path / "plant.toml", "--out", out]
        command += ["--scheduler", cluster.scheduler_address]
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(subprocess.run, command, capture_output=True, text=True)
            while not any(out.glob("cases/*")) and not running.done():
                time.sleep(0.002)
            os.kill(pids[0], 9)
            assert not (out / "summary.parquet").exists()
        assert running.result().returncode == 0, running.result().stderr
        assert sweep.open_result(out).manifest["files"] == plant_files


def test_workers_and_a_scheduler_exclude_each_other():
    study = {"model": lambda x: x, "inputs": {"x": 1}}
    with pytest.raises(sweep.InputError, match="not both"):
        sweep.run(study, workers=2, scheduler="tcp://127.0.0.1:1")
    with pytest.raises(sweep.InputError, match="at least 1"):
        sweep.run(study, workers=0)
