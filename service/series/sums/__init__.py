"""Which series belong together, and which are sums of which."""
