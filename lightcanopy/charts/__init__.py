"""Charts and notebook tables. They take arrays, and trace nothing."""
