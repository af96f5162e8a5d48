"""Errors, interruption, other processes, and the examples."""

import _thread
import multiprocessing
import pickle
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import nbclient
import nbformat
import pytest
import sympy

import regenet

ENDLESS = {"method": "simulation", "firings": 10**15}


def test_errors_have_their_kind_and_position(queue, producer):
    with pytest.raises(regenet.InvalidError) as wrong:
        regenet.parse("place p\ntransition t: q -> ~ exp(1)")
    assert wrong.value.position == pickle.loads(pickle.dumps(wrong.value)).position == (2, 15)
    with pytest.raises(regenet.NotApplicableError) as refused:
        producer.steady(method="renewal")
    assert refused.value.refusal == "concurrent-timers"
    assert "::" not in str(refused.value)
    with pytest.raises(regenet.FileError):
        regenet.load("missing.stpn")
    with pytest.raises(regenet.TimelessError):
        regenet.parse("transition t: -> ~ imm").steady()
    with pytest.raises(TypeError, match="digit"):
        queue.steady(digit=3)


@pytest.mark.parametrize(
    "call",
    [
        lambda net: net.replace({"d": float("nan")}),
        lambda net: net.replace({"d": sympy.sqrt(2)}),
        lambda net: net.replace({"d": None}),
        lambda net: net.replace({"unknown": 1}),
        lambda net: net.steady(method="magic"),
        lambda net: net.steady(digits=-1),
        lambda net: net.steady(timeout=-1),
        lambda net: net.steady()["unknown"],
        lambda net: net.passage(),
        lambda net: net.transient([-1]),
        lambda net: net.export("pdf"),
    ],
)
def test_a_wrong_argument_is_refused(queue, call):
    with pytest.raises(regenet.InvalidError):
        call(queue)


def test_warnings_point_at_the_caller():
    with pytest.warns(regenet.RegenetWarning, match="empty") as caught:
        regenet.parse("# nothing")
    assert caught[0].filename == __file__


def test_long_work_stops_at_a_timeout_and_at_ctrl_c(queue):
    with pytest.raises(regenet.LimitError, match="time"):
        queue.steady(timeout=0.1, **ENDLESS)
    # A process in the background starts with Ctrl-C ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer can only fire if the GIL is free.
    threading.Timer(0.1, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        queue.steady(timeout=60, **ENDLESS)
    assert queue.steady()["idle"].accuracy == "exact"


def test_progress_is_heard_and_may_end_the_work(queue):
    def observer(what, count):
        raise StopIteration(what, count)

    with pytest.raises(StopIteration) as stopped:
        queue.steady(progress=observer, method="simulation", firings=10**8)
    assert stopped.value.args[1] > 0


def test_nets_and_results_pickle_without_their_files(queue, tmp_path):
    path = tmp_path / "queue.pnpro"
    with pytest.warns(regenet.RegenetWarning):
        path.write_text(queue.export("pnpro"))
    stored = pickle.dumps(regenet.load(path).replace({"d": 2}))
    path.unlink()
    assert pickle.loads(stored).steady()["idle"].exact == 1 / (1 + 2 * sympy.E)
    for result in (queue.steady(), queue.transient([1]), queue.equilibrium(), queue.sweep({"d": [1]})):
        copy = pickle.loads(pickle.dumps(result))
        assert (repr(copy), copy._repr_html_()) == (repr(result), result._repr_html_())


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_forked_process_has_threads_of_its_own(queue):
    expected = queue.steady().document
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(queue.steady).get(60).document == expected


def test_the_command_is_installed(root):
    command = [Path(sys.executable).with_name("regenet"), "steady"]
    found = subprocess.run([*command, root / "examples/models/queue.stpn"], capture_output=True, text=True, check=True)
    assert "1/(1 + exp(1/2))" in found.stdout
    assert subprocess.run([*command, "missing.stpn"], capture_output=True, check=False).returncode == 2


def test_only_sympy_and_numpy_are_needed(root):
    program = f"""
import sys
sys.modules.update(pandas=None, matplotlib=None)
import regenet
found = regenet.load({str(root / "examples/models/queue.stpn")!r}).transient([1], closed_form=True)
assert "<table>" in found._repr_html_()
"""
    subprocess.run([sys.executable, "-P", "-c", program], check=True)


def test_the_programs_of_the_manual_run(root, tmp_path):
    programs = re.findall(r"```python\n(.*?)```", (root / "docs/python.md").read_text(), re.DOTALL)
    assert any("dask" in program for program in programs)
    for program in programs:
        (tmp_path / "program.py").write_text(program)
        subprocess.run([sys.executable, tmp_path / "program.py"], cwd=root, check=True, timeout=300)


def test_the_notebook_runs_and_is_stored_without_outputs(root):
    notebook = nbformat.read(root / "examples/tour.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": root / "examples"}}).execute()
    shown = {kind for cell in notebook.cells for output in cell.get("outputs", ()) for kind in output.get("data", ())}
    assert {"image/svg+xml", "text/html", "text/latex", "image/png"} <= shown
