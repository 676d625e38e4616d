"""What monitoring systems say about a network: NetJSON, meshviewer, lldpd, and nodes' aliases."""
