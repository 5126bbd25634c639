"""The error that a user can mend."""


class WakewellError(Exception):
    """Bad input. The message is one line that names the cause and the mend."""
