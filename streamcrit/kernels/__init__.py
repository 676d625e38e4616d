"""What every kernel builds on: the JIT decorators, hashes, packed strings and raw memory."""
