"""Messages as bytes, and the addresses that they go to."""
