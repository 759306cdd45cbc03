"""The processes of a live session, and the trial protocol."""
