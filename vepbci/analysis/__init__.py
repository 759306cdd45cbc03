"""Work on paradigms and recordings, away from the live loop."""
