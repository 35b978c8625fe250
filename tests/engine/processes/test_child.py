import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest

from nostradamus.processes.child import Child, ChildCrashed, ChildError, ChildRefused, ChildStopped, ChildTimeout
from tests.servers import gone, until

# The child evaluates its payload, which lets each test say what it should do.
EVALUATE = "builtins:eval"
HOLD_THE_INTERPRETER_LOCK = "__import__('re').match('(a+)+$', 'a' * 99 + 'b')"


def evaluate(child, expression, timeout=60, **limits):
    return child.call(EVALUATE, f"str({expression}).encode()".encode(), timeout=timeout, **limits).decode()


def identify(child):
    pid, folder = evaluate(child, "__import__('os').getpid()"), evaluate(child, "__import__('tempfile').gettempdir()")
    return psutil.Process(int(pid)), Path(folder)


@pytest.fixture
def child():
    with Child() as child:
        yield child


def test_large_payloads_survive_a_noisy_function(child):
    payload = os.urandom(5_000_000)
    assert child.call("builtins:bytes", payload, timeout=60) == payload
    assert evaluate(child, "(print('noise' * 99999), __import__('os').system('echo more; cat'), 7)[2]") == "7"


def test_numerical_libraries_get_one_thread(child):
    threads = (
        "{pool['num_threads'] for pool in (__import__('numpy'), __import__('threadpoolctl'))[1].threadpool_info()}"
    )
    assert evaluate(child, threads) == "{1}"


def test_an_exception_leaves_the_child_warm(child):
    process, _ = identify(child)
    with pytest.raises(ChildError, match="ZeroDivisionError") as raised:
        evaluate(child, "1 / 0")
    assert "Traceback" in raised.value.detail
    with pytest.raises(ChildRefused, match=r"^There is no sample"):
        child.call("nostradamus.reading.samples:sample_csv", b"nothing", timeout=60)
    assert identify(child)[0] == process


@pytest.mark.parametrize(
    ("expression", "limits", "error", "words"),
    [
        (HOLD_THE_INTERPRETER_LOCK, {"timeout": 0.3}, ChildTimeout, "after 0.3 seconds"),
        (HOLD_THE_INTERPRETER_LOCK, {"should_stop": lambda: True}, ChildStopped, "Stopped"),
        (f"(b'x' * 2**27, {HOLD_THE_INTERPRETER_LOCK})", {"memory_limit": 2**26}, ChildError, "64 MB of memory"),
        ("__import__('os')._exit(3)", {}, ChildCrashed, "exit code 3"),
    ],
    ids=["timeout", "stop", "memory", "crash"],
)
def test_a_kill_takes_the_whole_tree_and_the_next_call_works(child, expression, limits, error, words):
    process, folder = identify(child)
    grandchild = psutil.Process(int(evaluate(child, "__import__('subprocess').Popen(['sleep', '300']).pid")))
    with pytest.raises(error, match=words):
        evaluate(child, expression, **limits)
    until(lambda: gone([process, grandchild]))
    assert not folder.exists()
    assert evaluate(child, "1 + 1") == "2"


def test_closing_from_another_thread_stops_the_call(child):
    process, folder = identify(child)
    closer = threading.Timer(0.2, child.close)
    closer.start()
    with pytest.raises(ChildStopped):
        evaluate(child, HOLD_THE_INTERPRETER_LOCK)
    closer.join()
    assert gone([process])
    assert not folder.exists()
    with pytest.raises(ChildStopped):
        evaluate(child, "1")


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_hung_child_ends_with_its_parent(tmp_path, how):
    hang = f"(open({str(tmp_path / 'hung')!r}, 'w').close(), {HOLD_THE_INTERPRETER_LOCK})".encode()
    script = tmp_path / "no_main_guard.py"
    script.write_text(
        "import signal\nfrom nostradamus.processes.child import Child\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"try: Child().call({EVALUATE!r}, {hang!r}, timeout=300)\nexcept KeyboardInterrupt: pass"
    )
    temporary = tmp_path / "tmp"
    temporary.mkdir()
    environment = os.environ | {"TMPDIR": str(temporary)}
    with subprocess.Popen([sys.executable, script], env=environment, stderr=subprocess.PIPE, process_group=0) as parent:
        until((tmp_path / "hung").exists)
        descendants = psutil.Process(parent.pid).children(recursive=True)
        os.killpg(parent.pid, how)  # as a terminal does
        assert parent.stderr.read() == b""
    until(lambda: gone(descendants))
    assert not list(temporary.iterdir())
