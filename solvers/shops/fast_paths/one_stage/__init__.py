"""The search on one stage, with a list of jobs for each machine."""
