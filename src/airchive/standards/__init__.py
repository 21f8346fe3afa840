"""What a tank held at a time, and how well that is known."""
