"""What a design costs and saves, and why it is this one."""
