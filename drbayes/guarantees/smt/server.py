"""The child process in which Z3 runs. Each line in is a script, and each line out its output."""

from __future__ import annotations

import json
import sys

_MEGABYTES = 1000


def serve() -> None:
    import z3

    z3.set_param("memory_max_size", _MEGABYTES)
    for line in sys.stdin:
        context = z3.Context()
        try:
            output = z3.Z3_eval_smtlib2_string(context.ref(), json.loads(line))
        except z3.Z3Exception as error:
            # It holds all the output. Asking for a model where there is none is such an error.
            output = error.value.decode() if isinstance(error.value, bytes) else str(error.value)
        print(json.dumps(output), flush=True)


if __name__ == "__main__":
    serve()
