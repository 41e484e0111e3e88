import math
import re
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from pytest import approx

NOTEBOOK = Path(__file__).parents[1] / "docs" / "tutorial" / "notebook.ipynb"


def test_the_notebook_runs_in_jupyter(tmp_path):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells), "stored outputs would become stale"
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()

    net, simulated, printed, curve, table, verdict, tornado = (cell.outputs[-1] for cell in cells)
    assert all("PFDavg" in shown.data["text/html"] for shown in (simulated, verdict))
    assert "fails[" in net.data["text/html"] and "SHIFT" in table.data["text/html"]
    assert all({"image/png", "image/svg+xml"} & set(shown.data) for shown in (curve, tornado))
    x = 2e-6 * 8760
    closed_form = 1 + 2 * math.expm1(-x) / x - math.expm1(-2 * x) / (2 * x)
    text = "".join(output.text for output in cells[2].outputs)
    assert printed.name == "stdout" and float(re.search(r"exact: +(\S+)", text)[1]) == approx(closed_form, rel=1e-8)
