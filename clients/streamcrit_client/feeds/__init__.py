"""From monitoring systems to a daemon: the sources behind `streamcrit feed`.

A feed turns what it receives into events and hands them to a `Sink`, which returns only once the
daemon has acknowledged them.
"""
