"""`assimprep analyse` of one orbit with our L-BFGS and with SciPy's, as whole processes.

SciPy's is given the iterations that ours took, so that both do the same work.
"""

import json
import sys
import tempfile
from pathlib import Path

from timing import cpu_clock, python, side_by_side

ORBIT = Path(__file__).resolve().parents[2].glob("shared/data/bufr-transcoded/ascat_*45146.bufr")
DATE = "2015070212"


def with_scipy(iterations, arguments):
    from assimprep.__main__ import main
    from assimprep.variational import analysis

    def descend(evaluate, start):
        from scipy.optimize import minimize

        def cost_and_gradient(control):
            latest[0] = evaluate(control)
            return latest[0].cost, latest[0].gradient

        latest, points = [start], []
        options = {"jac": True, "method": "L-BFGS-B", "options": {"maxiter": iterations}}
        minimize(
            cost_and_gradient, start.control, callback=lambda _: points.append(latest[0]), **options
        )
        return iter(points)

    analysis.descend, sys.argv[1:] = descend, arguments
    main()


def compare():
    with tempfile.TemporaryDirectory() as scratch:
        call = "analyse", "msc", *ORBIT, "--date", DATE, "--output-dir", scratch, "--workers=1"
        python("-m", "assimprep", *call)
        found = json.loads(Path(scratch, f"scat_{DATE}.stats.json").read_text())["analysis"]
        ways = {
            "our L-BFGS": lambda: python("-m", "assimprep", *call),
            "SciPy's L-BFGS-B": lambda: python(__file__, found["iterations"], *call),
        }
        side_by_side(ways, rounds=9, clock=cpu_clock)


if __name__ == "__main__":
    if sys.argv[1:]:
        with_scipy(int(sys.argv[1]), sys.argv[2:])
    else:
        compare()
