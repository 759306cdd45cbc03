"""The stimulus window and what it draws."""
