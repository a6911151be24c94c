"""What ddrom raises and warns with."""


class Error(Exception):
    """The base of ddrom's own errors. A wrong argument is a `ValueError` instead."""


class CaseError(Error):
    """A case cannot be read or modelled."""


class ModelFileError(Error):
    """A model file is damaged, foreign or from a newer ddrom, or cannot be written."""


class DivergenceError(Error):
    """A run blew up."""


class ModelWarning(UserWarning):
    """The result stands, but deserves less trust than usual."""
