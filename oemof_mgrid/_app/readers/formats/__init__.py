"""From each layout and standard format to channels: named readings with their times."""
