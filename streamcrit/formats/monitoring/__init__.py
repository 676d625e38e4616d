"""What monitoring systems and routers say about a network."""
