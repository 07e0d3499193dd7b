import subprocess
import sys
from contextlib import ExitStack

import pytest
from distributed import Client
from homes import contents
from waiting import eventually, free_port

pytestmark = pytest.mark.slow


def test_two_workers_give_the_local_results_though_one_is_killed(cohortflow, published, tmp_path):
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    elsewhere = {name: value for name, value in cohortflow.environment.items() if name != "COHORTFLOW_HOME"}
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
            options = {"cwd": tmp_path, "env": elsewhere | {"PREFECT_HOME": str(tmp_path / "worker")}}
            process = subprocess.Popen(
                [*command, "--dashboard-address", "127.0.0.1:0"], stderr=subprocess.DEVNULL, **options
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", str(port))
        workers = {name: start("worker", address, "--no-nanny", "--nthreads", "1", "--name", name) for name in "ab"}
        client = stack.enter_context(Client(address, timeout=120, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        cohortflow.configure(f'paths = 200\nhorizon = 20\n[operations]\ndask_scheduler = "{address}"\n')
        refresh = cohortflow.start("refresh", "--offline", published.sample)

        def fitting():
            assert refresh.poll() is None, refresh.stderr.read()
            busy = [worker for worker, keys in client.processing().items() if any(k.startswith("fit") for k in keys)]
            return busy and client.scheduler_info()["workers"][busy[0]]["name"]

        workers[eventually(fitting)].kill()
        messages = refresh.communicate()[1]
        assert refresh.returncode == 0, messages
        assert "Traceback" not in messages
    assert contents(cohortflow) == contents(published)
