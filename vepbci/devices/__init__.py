"""The edge to LSL."""
