"""The errors that models raise, and the base of all ours, which stands here because models import no other layer."""


class CohortflowError(Exception):
    """Something was refused. The message names the file or setting, the place and the mend."""


class ModelError(CohortflowError, ValueError):
    """The data or the assumptions admit no answer. The message says why, in the user's terms."""


class TooLittleDataError(ModelError):
    """There are too few years, ages or events to estimate the model."""


class ConvergenceError(ModelError):
    """The search for the estimates did not reach them."""
