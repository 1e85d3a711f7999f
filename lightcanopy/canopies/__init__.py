"""Canopies that need no file: leaf clouds, sown fields and an example plant."""
