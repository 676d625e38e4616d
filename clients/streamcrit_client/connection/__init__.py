"""What carries a `Client`'s requests: connections, keys, retries and numbered batches."""
