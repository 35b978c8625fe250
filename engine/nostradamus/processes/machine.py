"""The cores and memory that this process may use, which a container may limit."""

from pathlib import Path

import psutil

CONTROL_GROUP = Path("/sys/fs/cgroup")


def _container_limit(name: str) -> list[int]:
    """The numbers in a control group's file; none when there is no such limit."""
    try:
        return [int(word) for word in (CONTROL_GROUP / name).read_text().split()]
    except (OSError, ValueError):
        return []


def cores() -> int:
    process = psutil.Process()
    count: int = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else psutil.cpu_count() or 1
    quota = _container_limit("cpu.max")
    return min(count, -(-quota[0] // quota[1])) if quota else count


def memory() -> int:
    """In bytes."""
    return int(min([psutil.virtual_memory().total, *_container_limit("memory.max")]))
