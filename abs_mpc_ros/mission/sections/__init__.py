"""Private. One builder for each part of a mission: checked keys in, model objects out."""
