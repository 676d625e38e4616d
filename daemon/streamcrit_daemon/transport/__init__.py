"""How requests and replies travel: access, connections, queues and encodings."""
