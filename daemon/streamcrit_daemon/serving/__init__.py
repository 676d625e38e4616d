"""The socket loop that takes requests, and the publisher of notifications."""
