"""Solving on more than one machine, through a Dask cluster. See docs/sweeps.md."""

from contextlib import AbstractContextManager, nullcontext

from tvws.answers.storage.cache import code_version
from tvws.base.runtime import spread


def on_cluster(scheduler: str | None) -> AbstractContextManager[None]:
    """Return a context in which solves spread their largest steps over a Dask cluster.

    The answers are the same as on one machine.

    Parameters
    ----------
    scheduler : str or None
        The address of the cluster's scheduler, such as `"tcp://scheduler:8786"`. With `None`, all work stays on this
        machine.

    Returns
    -------
    context manager
        The context, for a `with` statement.

    Examples
    --------
    >>> address = None  # Put your scheduler's address here.
    >>> with tvws.on_cluster(address):
    ...     solution = tvws.solve(tvws.Scenario())
    >>> print(f"{solution.admission_ratio:.1%}")
    30.0%
    """
    return nullcontext() if scheduler is None else spread.using(scheduler, code_version)
