"""Flow shops without waits, as tours."""
