"""What can make a score differ from that of the imagery."""


class DoubtWarning(UserWarning):
    """The data give a reason to doubt every score on them. The report repeats it."""
