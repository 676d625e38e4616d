"""`streamcrit run`: the daemon as a child, and the page, the feeds and the messages as threads."""
