"""The operator's window. It starts sessions as commands of their own, and only watches them."""
