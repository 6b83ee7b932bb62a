"""What Dask does by its own documents, and we have to allow for."""

import dask.config
import pytest
from distributed import Client, LocalCluster

from edgehar import EdgeharError
from edgehar.data import cache
from edgehar.jobs import cluster, dispatch
from tests.jobs.chores import totals
from tests.jobs.test_cluster import DATA, until


def test_dask_knows_each_setting_that_we_change_for_it_would_ignore_any_other():
    defaults = dask.config.merge(*dask.config.defaults)
    for key, value in cluster._SETTINGS.items():
        assert dask.config.get(key, config=defaults) != value


@pytest.mark.filterwarnings("ignore")
def test_a_worker_that_dask_has_paused_for_its_memory_gets_no_job_to_sit_on(tmp_path, monkeypatch):
    monkeypatch.setattr(dispatch, "PATIENCE_SECONDS", 0.5)
    monkeypatch.setattr(Client, "submit", lambda *_, **__: pytest.fail("the job would wait for ever"))
    (data := tmp_path / "data").mkdir()
    cache.write(data, DATA)
    local = {
        "protocol": "tcp://",
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "local_directory": str(tmp_path),
    }
    with (
        LocalCluster(n_workers=1, processes=False, memory_limit="10 MB", silence_logs=50, **local) as small,
        Client(small, set_as_default=False) as client,
    ):
        until(lambda: not small.scheduler.running)
        with pytest.raises(EdgeharError, match="--memory-limit 0"):
            list(dispatch.Dispatcher(client, data, "swings", None).run(totals(1)))
