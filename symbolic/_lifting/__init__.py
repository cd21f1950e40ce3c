"""The arguments about penalties and their lifts."""
