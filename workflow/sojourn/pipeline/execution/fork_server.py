"""A process that loads the libraries once, and forks each worker from itself."""

import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Sequence
from functools import partial

from sojourn.pipeline.execution.fork import can_fork, fork, leave
from sojourn.pipeline.execution.preload import warm_for_jobs
from sojourn.pipeline.execution.worker import ONE_THREAD, serve

_LONGEST = 100


class Nursery:
    """The end that asks. Its methods raise `OSError` if the nursery has ended, or found that it cannot fork."""

    def __init__(self, line: socket.socket) -> None:
        self._line, self._lock = line, threading.Lock()

    @classmethod
    def spawned(cls, formats: Sequence[str]) -> "Nursery":
        ours, theirs = new_line()
        with theirs:
            command = [sys.executable, "-P", "-m", "sojourn.pipeline.execution.fork_server", *formats]
            subprocess.Popen(command, stdin=theirs.fileno(), stdout=2, env=os.environ | ONE_THREAD)
        return cls(ours)

    def worker(self, requests: int, answers: int, purpose: str) -> int:
        """Returns its process id."""
        return self._ask(f"fork {purpose}", [requests, answers])

    def status(self, worker: int) -> int:
        return self._ask(f"wait {worker}", [])

    def _ask(self, message: str, pipes: list[int]) -> int:
        with self._lock:
            socket.send_fds(self._line, [message.encode()], pipes)
            if answer := self._line.recv(_LONGEST):
                return int(answer)
        raise BrokenPipeError


def new_line() -> tuple[socket.socket, socket.socket]:
    return socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)


def attend(formats: Sequence[str]) -> None:
    """Answer the line that is this process's input, until it is closed."""
    line = socket.socket(fileno=os.dup(0))
    warm_for_jobs(formats)
    while can_fork():
        try:
            message, pipes, _, _ = socket.recv_fds(line, _LONGEST, 2)
            if not message:
                return
            verb, _, word = message.decode().partition(" ")
            if verb == "fork":
                answer = fork(partial(serve, word), (pipes[0], pipes[1], 2))
            else:
                answer = os.waitstatus_to_exitcode(os.waitpid(int(word), 0)[1])
            for pipe in pipes:
                os.close(pipe)
            line.send(str(answer).encode())
        except OSError:
            return


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    attend(sys.argv[1:])
    leave(0)
