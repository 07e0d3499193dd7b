"""The one error that models raise."""


class ModelError(ValueError):
    """The data or the assumptions admit no answer. The message says why, in the user's terms."""
