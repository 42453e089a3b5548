"""What is decided, and what is refused, before anything is compiled."""
