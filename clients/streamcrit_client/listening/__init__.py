"""What the feeds and the page share to take connections: an address, and the HTTP server."""
