from nostradamus.pipeline.local import default_jobs
from nostradamus.processes import machine


def test_a_container_limits_the_cores_and_the_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "CONTROL_GROUP", tmp_path)
    unlimited = machine.cores(), machine.memory()
    (tmp_path / "cpu.max").write_text("max 100000\n")
    (tmp_path / "memory.max").write_text("max\n")
    assert (machine.cores(), machine.memory()) == unlimited

    (tmp_path / "cpu.max").write_text("50000 100000\n")
    (tmp_path / "memory.max").write_text(f"{2**29}\n")
    assert (machine.cores(), default_jobs(), machine.memory()) == (1, 1, 2**29)
