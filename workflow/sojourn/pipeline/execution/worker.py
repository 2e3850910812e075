"""A warm process that runs one job after another, so that none pays for starting Python and its libraries.

It reads a job from each line of its input and answers with a line. It ends when its input does.
"""

import json
import os
import queue
import signal
import sys
import threading
import time
import traceback
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from sojourn.pipeline.execution.malloc_tuning import return_freed_memory, reuse_freed_memory
from sojourn.pipeline.execution.preload import PDF, collect_seldom, warm_for_pdf

#: Sums come out the same on any machine only if the linear algebra keeps to one thread.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
#: In seconds. A quicker job cannot have taken much memory.
_LARGE_JOB = 0.2


def serve(purpose: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    collect_seldom()
    reuse_freed_memory()
    # Libraries that print must not be taken for an answer.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        for line in os.fdopen(os.dup(0), "rb"):
            requests.put(line)
        # Even in the middle of a job: whoever holds the lock next must find nothing still writing.
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    if purpose == PDF:
        warm_for_pdf()
    while True:
        request, began = json.loads(requests.get()), time.process_time()
        print(json.dumps(attempt(**request)), file=answers, flush=True)
        if time.process_time() - began > _LARGE_JOB:
            return_freed_memory()


def attempt(folder: str, output: str, log: str, **how: Any) -> str | None:
    """Run a job, or a share of one, with all that it prints going to its log. Returns any error that it ends in."""
    with Path(log).open("a", encoding="utf-8") as file, redirect_stdout(file), redirect_stderr(file):
        try:
            from sojourn.pipeline.jobs.rules import run_job, run_share

            (run_share if "share" in how else run_job)(Path(folder), output, **how)
        except Exception as error:
            traceback.print_exc()
            return f"{type(error).__name__}: {error}"
    return None


if __name__ == "__main__":
    serve(sys.argv[1])
