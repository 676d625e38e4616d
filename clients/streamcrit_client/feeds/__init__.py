"""From monitoring systems to a daemon: the input and output behind `streamcrit feed`.

The parsers are in `streamcrit.formats.monitoring`. A feed hands their events to a `Sink`, which
returns only once the daemon has acknowledged them, and keeps no state of any link.
"""
