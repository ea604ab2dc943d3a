"""The errors that emdyn raises on purpose.

Each message is one line: the cause, then the remedy. A mistake in equations is quoted below it.
"""


class InputError(ValueError):
    """A file, an array or a setting that emdyn cannot use."""


class DivergenceError(ArithmeticError):
    """The smoother or the fit left the range of finite numbers."""
