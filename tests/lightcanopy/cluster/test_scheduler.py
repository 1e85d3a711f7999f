"""One real scheduler, with two worker processes on loopback."""

import json
import pickle
import socket
import sys

import numpy as np
import pytest

import lightcanopy as lc
from lightcanopy.cluster import connection, executor
from support.cuda_on_host import build_folder
from support.trials import TWO_SKIES, files_of, work_in_this_process, written

distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")

pytestmark = pytest.mark.slow

LIGHTS = [lc.Sky(lc.daylight()), lc.Sun(lc.daylight(), elevation=40, azimuth=120)]
SENSORS = lc.Sensors(np.random.default_rng(0).uniform(0, 0.3, (300, 3)))


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            local_directory=tmp_path_factory.mktemp("dask"),
            memory_limit=0,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        client.wait_for_workers(2)
        yield client


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(executor, "_TASKS_IN_A_BATCH", 2)


@pytest.fixture
def deliveries(monkeypatch):
    """The workers that are sent a scene or a grouping, once for each time."""
    sent, tell = [], connection.Connection.tell

    def noting(self, function, argument, workers=None):
        sent.extend(workers or [])
        return tell(self, function, argument, workers)

    monkeypatch.setattr(connection.Connection, "tell", noting)
    return sent


def scene_of(**options):
    scene = lc.Scene(**options)
    leaf = lc.Material(0.1, 0.3, back=lc.Material(0.2, 0.05))  # its two directions differ
    scene.add(lc.example_plant(), leaf, at=[[0, 0, 0], [0.3, 0.1, 0]])
    return scene


def held(client):
    def count():
        from lightcanopy.cluster import store

        return len(store._held)

    return sum(client.run(count).values())


@pytest.mark.parametrize("options", [{"rays": 1000}, {"target_error": 0.03}])
def test_sense_gives_the_same_bits_and_sends_the_scene_once_a_worker(client, deliveries, options):
    here = lc.sense(scene_of(), SENSORS, LIGHTS, backend="cpu", **options)
    there = lc.sense(scene_of(), SENSORS, LIGHTS, scheduler=client.scheduler.address, **options)
    np.testing.assert_array_equal([there.value, there.stderr], [here.value, here.stderr])
    assert there.backend == "cpu"
    assert sorted(deliveries) == sorted(client.nthreads())
    assert held(client) == 0


def test_absorb_gives_the_same_bits(client):
    here, there = (
        lc.absorb(scene_of(), LIGHTS, total_rays=100_000, scheduler=each) for each in (None, client)
    )
    assert here.to_frame().equals(there.to_frame())


def test_so_does_a_tile(client, deliveries):
    scene = scene_of(tile=(0, 0, 0.6, 0.5))
    here, there = (
        lc.absorb(scene, LIGHTS, total_rays=60_000, scheduler=each) for each in (None, client)
    )
    assert here.to_frame().equals(there.to_frame())
    np.testing.assert_array_equal(there.balance.canopy, here.balance.canopy)
    assert len(deliveries) == 2 * 2


def test_a_gpu_gets_large_tasks_and_a_cpu_beside_it_cuts_them(client, cuda_on_host):
    def lend_a_gpu(paths, builds):
        import os
        import sys

        sys.path += paths
        from support import cuda_on_host

        sys.modules["cupy"], cuda_on_host.state.capacity = cuda_on_host, 1 << 31
        os.environ.update(LIGHTCANOPY_BACKEND="cuda", LIGHTCANOPY_HOST_BUILDS=builds)

    def largest_launch():
        import os
        import sys

        del os.environ["LIGHTCANOPY_BACKEND"]
        launches = sys.modules.pop("cupy").state.launches
        return max(threads for name, threads in launches if name == "generate_sensor_rays")

    worker = min(client.nthreads())
    client.run(lend_a_gpu, sys.path, str(build_folder()), workers=[worker])
    there = lc.sense(scene_of(), SENSORS, LIGHTS[0], rays=5000, lines=1, scheduler=client)
    # A CPU's task would hold 20,000 paths.
    assert client.run(largest_launch, workers=[worker])[worker] > 150_000
    here = lc.sense(scene_of(), SENSORS, LIGHTS[0], rays=5000, lines=1)
    assert there.backend == "cpu+cuda"
    assert (abs(there.value - here.value) <= 0.5 * here.stderr + 1e-3).all()


def test_a_worker_that_lacks_the_scene_is_sent_it(client, deliveries, monkeypatch):
    results = executor._Link.results

    def after_a_loss(link, batch, future):
        if len(deliveries) == 2:
            link.close()  # as if every worker were new
        return results(link, batch, future)

    monkeypatch.setattr(executor._Link, "results", after_a_loss)
    here, there = (
        lc.sense(scene_of(), SENSORS, LIGHTS, rays=1500, scheduler=each) for each in (None, client)
    )
    np.testing.assert_array_equal(there.value, here.value)
    assert len(deliveries) == 4


def test_a_huge_scene_is_regrouped_there_or_else_here(client, deliveries, totals_only):
    here = lc.absorb(scene_of(), LIGHTS, total_rays=20_000)
    with distributed.Client(client.scheduler.address, set_as_default=False) as own:
        there = lc.absorb(scene_of(), LIGHTS, total_rays=20_000, scheduler=own)
    np.testing.assert_allclose(
        pickle.loads(pickle.dumps(there)).by("organ"), here.by("organ"), 0.01
    )
    assert len(deliveries) > 2
    with pytest.warns(lc.LightCanopyWarning, match="Tracing on this machine"):
        assert there.by("part").equals(here.by("part"))


def test_a_worker_keeps_to_its_own_threads(client):
    def threads():
        from lightcanopy_kernels.runtime.threads import thread_count

        return thread_count()

    with connection.connected(client) as link:
        list(link.unordered(abs, range(40), lambda: None))
    assert set(client.run(threads).values()) == {1}


def test_workers_of_another_release_are_refused(client, monkeypatch, tmp_path):
    monkeypatch.setattr(lc, "__version__", "99.0")
    with pytest.raises(lc.LightCanopyError, match=r"Install lightcanopy 99\.0 for every worker"):
        lc.run_experiment(written(tmp_path, TWO_SKIES), out=tmp_path / "out", scheduler=client)
    assert not (tmp_path / "out/runs").exists()


def test_a_scheduler_that_cannot_be_used_is_one_message(monkeypatch, tmp_path):
    def sense(scheduler):
        lc.sense(lc.Scene(), SENSORS, LIGHTS, scheduler=scheduler)

    monkeypatch.setattr(connection, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        for scheduler, message in [
            (address, "No Dask scheduler answers"),
            (tmp_path / "gone.json", "no scheduler file"),
            ("", "Give an address"),
            (8786, "Give an address"),
        ]:
            with pytest.raises(lc.LightCanopyError, match=message):
                sense(scheduler)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(lc.LightCanopyError, match=r"lightcanopy\[cluster\]"):
            sense(address)


def test_an_experiment_is_the_same_as_here_though_a_worker_is_killed_mid_run(
    client, tmp_path, monkeypatch
):
    def die_in_one_run(mark):
        import os

        from lightcanopy.experiments import making

        def write_files(run, *arguments, real=making.write_files, **options):
            if (run.settings["par"], run.settings["seed"]) == (150, 0) and not mark.exists():
                mark.touch()
                os.kill(os.getpid(), 9)
            real(run, *arguments, **options)

        making.write_files = write_files

    client.run(die_in_one_run, tmp_path / "killed")
    file = written(tmp_path, TWO_SKIES)
    known = written(tmp_path, json.dumps({"address": client.scheduler.address}), "scheduler.json")
    lc.run_experiment(file, out=tmp_path / "there", scheduler=known, pictures=False)
    assert (tmp_path / "killed").exists()
    work_in_this_process(monkeypatch)
    lc.run_experiment(file, out=tmp_path / "here", pictures=False)
    assert files_of(tmp_path / "there") == files_of(tmp_path / "here")
