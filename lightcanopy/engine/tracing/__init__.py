"""Cut queries into tasks for a backend, and add up what comes back."""
