"""A script that lets Storm solve the UMB model on standard input. It imports nothing of ours.

Its arguments are the parent's process id, the seconds and the iterations that Storm may take, and
a file descriptor, to which it writes each state's action as a C `int`.
"""

import array
import ctypes
import os
import signal
import sys

_PR_SET_PDEATHSIG = 1


def main(parent: int, seconds: int, iterations: int, output: int) -> None:
    """Solve, or die: with the parent, or when the time is up."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        return
    import stormpy  # noqa: PLC0415 (only once this process cannot be orphaned)

    # Storm holds the interpreter's lock while it runs, so only the kernel can end it on time.
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(seconds)
    model = stormpy.build_model_from_umb("/dev/stdin")
    environment = stormpy.Environment()
    solver = environment.solver().min_max()
    solver.maximal_number_of_iterations = iterations
    solver.relative_termination_criterion = False  # else it waits on values the size of the floor
    scheduler = stormpy.model_checking(
        model,
        stormpy.parse_property('Pmax=? [F "goal"]'),
        extract_scheduler=True,
        uncertainty_resolution_mode=stormpy.UncertaintyResolutionMode.ROBUST,
        environment=environment,
    ).get_scheduler()
    states = range(model.nr_states)
    actions = array.array("i", (scheduler.get_choice(s).get_deterministic_choice() for s in states))
    with os.fdopen(output, "wb") as stream:
        actions.tofile(stream)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
