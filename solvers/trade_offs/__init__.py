"""What a plan costs besides its objective: the trade-off with another, and its risk when the times change."""
