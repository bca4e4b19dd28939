"""From a channel to equal steps of real time, and onto the clock of the site."""
