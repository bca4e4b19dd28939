"""From a channel to equal steps of absolute time, and to whole days on the site's clock."""
