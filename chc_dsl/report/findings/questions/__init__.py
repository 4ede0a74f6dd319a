"""What a planner asks of the designs: which to show, what would move, who is close to late."""
