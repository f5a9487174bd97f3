"""Runs on a Dask cluster of this machine's loopback interface, against the same runs on threads."""

import importlib
import os
import runpy
import signal
import socket
import sys
import time
from dataclasses import replace
from types import SimpleNamespace

import pytest
from rule_files import rule_text

import fxpdecoder as fxp
from fxpdecoder.arithmetic.rules import registry
from fxpdecoder.emulator.simd.fixed_point_kernel import compile_kernel
from fxpdecoder.rules import load_plugin
from fxpdecoder.simulation import cluster as cluster_module
from fxpdecoder.simulation import monte_carlo, parcels

distributed = pytest.importorskip("distributed")

TANNER = fxp.Design("tanner-155")


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50
    ) as running:
        yield running


def test_counts_are_the_same_when_a_worker_is_lost(cluster):
    with distributed.Client(cluster, set_as_default=False) as client:
        victims = list(client.run(os.getpid).values())[:1]

    def kill_a_worker(task, fraction, note):
        if fraction > 0.3 and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    (remote,) = fxp.simulate(
        TANNER, 4.5, errors=100, scheduler=cluster.scheduler_address, progress=kill_a_worker
    )
    assert not victims and replace(remote, seconds=0) == replace(
        fxp.simulate(TANNER, 4.5, errors=100)[0], seconds=0
    )


def test_a_finished_run_is_repeated_from_the_store(cluster, tmp_path):
    settings = {"errors": 200, "scheduler": cluster.scheduler_address, "store": tmp_path / "runs.db"}
    assert fxp.simulate(TANNER, 3, **settings) == fxp.simulate(TANNER, 3, **settings)


@pytest.mark.slow
def test_a_floor_on_a_qam_link_is_stored_from_the_cluster_and_resumed_here(cluster, tmp_path):
    design = fxp.load_design(TANNER, link={"modulation": "16qam"})
    settings = {"max_a": 5, "precision": 0.5, "store": tmp_path / "runs.db"}
    remote = fxp.predict_floor(design, 8, scheduler=cluster.scheduler_address, **settings)
    assert fxp.predict_floor(design, 8, **settings) == remote and remote.points[0].fer


def compiled_kernels():
    return compile_kernel.cache_info().currsize


def test_every_worker_compiles_before_the_clock_starts(cluster, monkeypatch):
    with distributed.Client(cluster, set_as_default=False) as client:
        client.wait_for_workers(2)
        before = client.run(compiled_kernels)
        at_start = {}

        def clock():
            at_start.update({} if at_start else client.run(compiled_kernels))
            return time.perf_counter()

        monkeypatch.setattr(monte_carlo, "time", SimpleNamespace(perf_counter=clock))
        fxp.simulate(replace(TANNER, c2v_limit=3.25), 3, frames=64, scheduler=cluster.scheduler_address)
    assert at_start == {worker: count + 1 for worker, count in before.items()}


@pytest.mark.slow
def test_floor_and_study_give_the_numbers_of_threads(cli, cluster, tmp_path):
    design, address = ("tanner-155", "--format", "Q3.2"), ("--scheduler", cluster.scheduler_address)
    floor = "floor", *design, "--ebn0", 7, "--max-a", 6, "--precision", 0.5, "--seconds", 600, "--json"
    remote, local = (cli(*floor, *where).json["points"][0] for where in (address, ()))
    assert remote["fer"] == local["fer"] > 0
    study = "study", "tanner-155", "--formats", "Q3.2", "--ebn0", 2, "--errors", 10, "--seconds", 5, "--json"
    remote, local = (
        cli(*study, "--no-cosim", "--no-synth", "-o", tmp_path / name, *where).json
        for name, where in (("remote", address), ("local", ()))
    )
    for curve in ("simulated", "reference"):
        assert remote[curve][0]["failed_frames"] == local[curve][0]["failed_frames"] != []


@pytest.fixture
def rule_file(tmp_path, monkeypatch):
    """A file that this process can import, and the workers cannot."""
    monkeypatch.setattr(registry, "_USERS", {})
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path / "private_rule.py"
    sys.modules.pop("private_rule", None)


def import_afresh(path):
    sys.modules.pop(path.stem, None)
    importlib.invalidate_caches()
    importlib.import_module(path.stem)


def counts_of_own_rule(**options):
    design = fxp.Design("tanner-155", rule="lowered", iterations=8)
    return replace(fxp.simulate(design, 3, frames=4000, **options)[0], seconds=0)


@pytest.mark.parametrize(
    "load",
    [
        load_plugin,
        import_afresh,
        lambda path: runpy.run_path(str(path), run_name="__main__"),
    ],
    ids=["plugin", "import", "main"],
)
def test_workers_get_a_users_rule_and_then_its_edited_version(cluster, rule_file, load):
    results = []
    for amount in (1, 2):
        rule_file.write_text(rule_text(amount))
        load(rule_file)
        results.append(counts_of_own_rule(scheduler=cluster.scheduler_address))
        assert results[-1] == counts_of_own_rule(jobs=2)
    assert results[0] != results[1]


def output_of_a_copy(design):
    copy = replace(design, iterations=1)
    return int(fxp.decode(copy, [2.5] * 155, engine="plain").posterior[0, 0])


def test_a_design_that_a_worker_changes_keeps_the_rule_that_was_sent(cluster, rule_file):
    with cluster_module.connect(cluster.scheduler_address) as workers:
        for amount in (1, 2):
            rule_file.write_text(rule_text(amount))
            load_plugin(rule_file)
            shared = workers.share(fxp.load_design(code="tanner-155", rule="lowered"))
            assert workers.submit(output_of_a_copy, shared).result() == 10 + 3 * (10 - amount)


@pytest.mark.parametrize(
    ("amount", "cause"),
    [
        (f"1 + (os.getpid() == {os.getpid()})", "computes something else on a worker"),
        ("1 + LOCK.locked()", "cannot be sent to the workers"),
    ],
    ids=["differs", "unpicklable"],
)
def test_a_rule_that_cannot_travel_is_refused(cluster, rule_file, amount, cause):
    rule_file.write_text(f"import os, threading\nLOCK = threading.Lock()\n{rule_text(amount)}")
    load_plugin(rule_file)
    with pytest.raises(fxp.FxpError, match=cause):
        counts_of_own_rule(scheduler=cluster.scheduler_address)


def test_a_worker_with_another_release_is_refused(cli, cluster, monkeypatch):
    monkeypatch.setattr(parcels, "_release", lambda: "another")
    run = cli("simulate", "tanner-155", "--ebn0", 3, "--scheduler", cluster.scheduler_address)
    assert run.status == 2 and "another release" in run.err


def test_an_address_without_a_scheduler_is_reported(cli, monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        run = cli("simulate", "tanner-155", "--ebn0", 3, "--scheduler", f"127.0.0.1:{deaf.getsockname()[1]}")
    assert run.status == 2 and "cannot reach a Dask scheduler" in run.err
