"""Make a copied problem safe to compile. CVXPY can abort the process on one, or mix up its variables."""

import cvxpy as cp
from cvxpy.lin_ops.lin_utils import get_id


def mend_copy(problem: cp.Problem) -> None:
    leaves = [*problem.variables(), *problem.parameters()]
    # `deepcopy` gives a leaf a new id, but keeps the form that was cached under the old one.
    for leaf in leaves:
        for name in [name for name in vars(leaf) if name.endswith("_canonical_form")]:
            delattr(leaf, name)
    # A problem unpickled in a new process has ids that CVXPY is yet to hand out there.
    highest = max((part.id for part in (*leaves, *problem.constraints)), default=0)
    while get_id() < highest:
        pass
