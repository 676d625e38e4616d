"""What requests set going: the thread that owns the engine, analyses and exports."""
