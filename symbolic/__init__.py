"""Derive and prove lifts."""
