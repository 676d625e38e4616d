"""The past: what the live graph was given, some checkpoints, and the answers rebuilt from them.

Events take effect in the order in which they are applied, so the state at any time is the state
after a prefix of them. A *position* counts those events from the start of the history. Only
`reset_clock` sets time back; all that took effect after its time counts as of its time.

    blocks        joining and cutting batches
    segments      a checkpoint and the blocks after it, and which of them to keep
    history       the segments so far, and the one that is being filled
    recording     what a commit adds to it, on the thread that owns the engine
    replay        rebuilding the state for a time, on any thread
    kept_reports  the same for `sources`, which needs the feeds' reports
    past_names    what the nodes were called then
    periods       `integrals` and `availability`, from running integrals at the ends of a period
    incidents     `incidents`, from a replay that notes each loss of service
    queries       the plans for all of these
"""
