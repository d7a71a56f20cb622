"""Execute the tutorials: at a reduced budget as a check, or in full to store their outputs."""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError

CELL_TIMEOUT = 1200


def execute(path: Path, *, store: bool) -> None:
    """Run one notebook in a new kernel and an empty folder. A failed run is never stored."""
    notebook = nbformat.read(path, as_version=4)
    # MPLBACKEND=Agg, common in CI, would leave the figures out of the outputs.
    env = {k: v for k, v in os.environ.items() if k not in ("SMOKE_TEST", "MPLBACKEND")}
    if not store:
        env["SMOKE_TEST"] = "1"
    with tempfile.TemporaryDirectory() as folder:
        local = {"transport": "ipc", "ip": f"{folder}/kernel"}
        # With no folders to look in, "python3" is this interpreter, whatever else is installed.
        manager = AsyncKernelManager(
            kernel_name="python3",
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
            **(local if os.name == "posix" else {"ip": "127.0.0.1"}),
        )
        client = NotebookClient(
            notebook, manager, timeout=CELL_TIMEOUT, record_timing=False, coalesce_streams=True
        )
        client.execute(cwd=folder, env=env, cleanup_kc=True)
    if store:
        nbformat.write(notebook, path)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default, all the tutorials")
    parser.add_argument("--store", action="store_true", help="run in full and save the outputs")
    args = parser.parse_args()
    paths = args.notebooks or sorted(Path(__file__).parent.glob("*.ipynb"))
    if missing := [str(path) for path in paths if not path.is_file()]:
        parser.error(f"no such notebook: {', '.join(missing)}")
    failures = 0
    for path in paths:
        start = time.perf_counter()
        try:
            execute(path, store=args.store)
        except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
            failures += 1
            print(f"{path.name}: FAILED\n{error}", file=sys.stderr, flush=True)
        else:
            print(f"{path.name}: passed in {time.perf_counter() - start:.0f} s", flush=True)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
