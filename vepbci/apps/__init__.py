"""State machines that turn selections into scenes."""
