"""The package's own exceptions."""


class Error(ValueError):
    """A value cannot be read."""


class DamagedError(Error):
    """The bytes are damaged, cut short, or not a detmphf value at all."""


class UnsupportedError(Error):
    """The value is sound, but has a type, a datum or a format that the package cannot convert."""
