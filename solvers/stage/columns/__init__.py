"""Column generation on machine schedules."""
