import importlib.util
import ipaddress
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import pytest

from beamtrail.errors import BeamtrailError, BeamtrailWarning, warn
from beamtrail.jobs import ray_cluster
from beamtrail.jobs.chunked import Jobs


def numbered(count):
    return ((f"key{number}", number) for number in range(count))


def test_finished_chunks_are_not_done_again(tmp_path):
    done = []

    def work(number):
        done.append(number)
        return b"x" * number

    jobs = Jobs.beside(tmp_path / "out")
    list(jobs.map(work, numbered(2)))
    assert list(jobs.map(work, numbered(4))) == [b"", b"x", b"xx", b"xxx"]
    assert done == [0, 1, 2, 3]
    jobs.clear()
    assert not list(tmp_path.iterdir())


def test_clear_spares_other_files(tmp_path):
    (tmp_path / "key0").write_text("mine")
    jobs = Jobs(tmp_path)
    assert list(jobs.map(bytes, numbered(2))) == [b"", b"\0"]
    jobs.clear()
    assert [file.name for file in tmp_path.iterdir()] == ["key0"]


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(BeamtrailError, match=r"pip install.*\[ray\]"):
        list(Jobs(ray="local").map(bytes, numbered(1)))


def test_a_wrong_address_is_refused_at_once():
    pytest.importorskip("ray")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in ("true", f"127.0.0.1:{deaf.getsockname()[1]}"):
            with pytest.raises(BeamtrailError, match="cannot join the cluster"):
                list(Jobs(ray=address).map(bytes, numbered(1)))


class TestOnRay:
    """One real local Ray for all of these."""

    @pytest.fixture(scope="class", autouse=True)
    @staticmethod
    def ray():
        if not importlib.util.find_spec("ray"):
            pytest.skip("needs the 'ray' extra")
        with ray_cluster.connected("local") as ray:
            yield ray

    def test_a_killed_worker_loses_nothing(self, tmp_path):
        def work(number):
            if number == 3 and not (tmp_path / "killed").exists():
                (tmp_path / "killed").touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return bytes([number])

        assert b"".join(Jobs(ray="local").map(work, numbered(20))) == bytes(range(20))
        assert (tmp_path / "killed").exists()

    def test_chunks_are_kept_as_they_finish_and_drawn_as_needed(self, ray, tmp_path):
        cpus = ray.cluster_resources()["CPU"]
        if cpus < 2:
            pytest.skip("needs two cores")

        def work(number):
            deadline = time.monotonic() + 60
            while number == 0 and not list(tmp_path.glob("key1.*")):
                assert time.monotonic() < deadline, "chunk 1 was not kept while chunk 0 ran"
                time.sleep(0.02)
            return b"new"

        list(Jobs(tmp_path).map(lambda _: b"old", [("key2", 2)]))
        chunks = numbered(10**9)
        results = Jobs(tmp_path, "local").map(work, chunks)
        assert [next(results) for _ in range(3)] == [b"new", b"new", b"old"]
        results.close()
        assert next(chunks)[1] <= 3 + ray_cluster.CHUNKS_A_CPU * cpus

    def test_warnings_and_refusals_arrive_as_from_one_process(self):
        def work(number):
            if number:
                raise BeamtrailError(f"chunk {number} is bad")
            warn("mind this")
            return b"fine"

        results = Jobs(ray="local").map(work, numbered(3))
        with pytest.warns(BeamtrailWarning, match="mind this"):
            assert next(results) == b"fine"
        with pytest.raises(BeamtrailError, match=r"^chunk 1 is bad$"):
            next(results)

    def test_a_chunk_that_always_kills_its_worker_is_reported(self, monkeypatch):
        monkeypatch.setattr(ray_cluster, "RETRIES", 0)
        with pytest.raises(BeamtrailError, match=r"WorkerCrashedError.*run the command again"):
            list(Jobs(ray="local").map(lambda _: os._exit(1), numbered(1)))

    def test_it_can_be_joined_as_a_cluster(self, ray):
        code = (
            "import sys; from beamtrail.jobs.chunked import Jobs\n"
            "print(list(Jobs(ray=sys.argv[1]).map(bytes, [('a', 1), ('b', 0)])))"
        )
        # The child inherits the variables that keep Ray on loopback.
        assert os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == "0"
        command = [sys.executable, "-c", code, ray.get_runtime_context().gcs_address]
        assert subprocess.check_output(command, text=True, timeout=120).strip() == r"[b'\x00', b'']"

    def test_it_keeps_to_loopback_and_runs_no_dashboard(self):
        psutil = pytest.importorskip("psutil")
        hosts, commands = set(), ""
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                commands += " ".join(process.cmdline())
                if "ray" in " ".join(process.cmdline()):
                    hosts |= {
                        end.ip for c in process.net_connections() for end in (c.laddr, c.raddr) if end
                    }
        assert hosts
        assert all(ipaddress.ip_address(host.removeprefix("::ffff:")).is_loopback for host in hosts)
        assert "gcs_server" in commands
        assert "dashboard.py" not in commands
