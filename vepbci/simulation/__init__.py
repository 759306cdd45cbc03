"""Synthetic and replayed participants."""
