"""The errors that models raise."""


class ModelError(ValueError):
    """The data or the assumptions admit no answer. The message says why, in the user's terms."""


class TooLittleDataError(ModelError):
    """There are too few years, ages or events to estimate the model."""


class ConvergenceError(ModelError):
    """The search for the estimates did not reach them."""
