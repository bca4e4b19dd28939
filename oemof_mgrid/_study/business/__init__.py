"""What a design saves against doing nothing."""
