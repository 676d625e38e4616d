"""What monitoring systems say about a network, as `report` events. No parser keeps link states."""
