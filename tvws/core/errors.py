"""The errors that tvws explains to its user.

The command and the dashboard show their messages without a traceback, so each must say what is wrong and what to do
about it. Any other exception is a fault in tvws.
"""


class TvwsError(Exception):
    """The base class of every error whose message is written for the user.

    Examples
    --------
    >>> try:
    ...     tvws.Scenario.load("missing.toml")
    ... except tvws.TvwsError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(TvwsError, ValueError):
    """A scenario, a file or an argument is wrong.

    The message names the key, or the file and its row, and says what is allowed. It is also a `ValueError`. The command
    exits with status 2 on it.

    Examples
    --------
    >>> try:
    ...     tvws.p1546_loss_db(frequency_mhz=10, distance_km=20, tx_height_m=200)
    ... except tvws.InputError as error:
    ...     print(error)
    frequency_mhz must be from 30 to 4000.
    """


class MethodError(InputError):
    """The exact method cannot keep its error bound for this scenario.

    That happens when the TV signal's shadowing is under about 1.5 dB. Use a linear constraint such as `combined`, and
    validate by Monte Carlo. It is a kind of `InputError`.

    Examples
    --------
    >>> steady = tvws.Scenario().replace({"propagation.tv_sigma_db": 0.5, "layout.pixel_km": 15})
    >>> try:
    ...     tvws.solve(steady, constraint="exact")
    ... except tvws.MethodError:
    ...     print(tvws.solve(steady, constraint="combined").constraint)
    combined
    """


class StorageError(TvwsError, OSError):
    """A result could not be written, for example because the disk is full.

    Earlier results are untouched. It is also an `OSError`.

    Examples
    --------
    >>> issubclass(tvws.StorageError, tvws.TvwsError) and issubclass(tvws.StorageError, OSError)
    True
    """
