"""Run a notebook, by default the tutorial, and store its outputs for readers and the docs' site."""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

path = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "docs/tutorial.ipynb"
notebook = nbformat.read(path, as_version=4)
NotebookClient(notebook, record_timing=False, resources={"metadata": {"path": path.parent}}).execute()
nbformat.write(notebook, path)
