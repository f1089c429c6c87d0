"""What the package raises and warns about."""


class InputError(ValueError):
    """A file, model or option cannot be used. The message names the place, the cause and the way out."""


class SamplingWarning(UserWarning):
    """A result needs a second look: it did not converge, or the data are at odds with a prior."""
