# Example Prometheus rules for the metrics of `streamcrit web`. Set the thresholds for your network.
groups:
  - name: streamcrit
    rules:
      - alert: StreamcritWebDown
        expr: up{job="streamcrit"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: streamcrit web at {{ $labels.instance }} does not answer.
      - alert: StreamcritDaemonAway
        expr: streamcrit_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The streamcrit daemon does not answer.
      - alert: StreamcritStoreFailing
        expr: streamcrit_store_failing == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The daemon cannot write to its store, and may be refusing events.
      - alert: StreamcritSnapshotsFailing
        expr: streamcrit_snapshot_failing == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: The daemon cannot export snapshots.
      # Planned work pages only if it cuts off more than it should, or outlasts its window.
      - alert: Outage
        expr: streamcrit_outage_nodes > 0 unless streamcrit_outage_planned == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $value }} node(s) without service. Cause: {{ $labels.cause }}."
          description: Run streamcrit outages for the nodes, and for what each repair restores.
      # This pages nobody. alertmanager.yml uses it to hold back the nodes' own alerts.
      - alert: NodeInOutage
        expr: streamcrit_unserved_node == 1 or ignoring (cause) streamcrit_planned_node == 1
        labels: {severity: none}
      # A dead router falls silent before its links time out. The wait lets it become an Outage.
      - alert: NodeUnexplained
        expr: streamcrit_unexplained_node == 1 unless ignoring (reason) streamcrit_planned_node == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.node }} is in trouble ({{ $labels.reason }}), with no known failure to blame."
          description: Run streamcrit outages.
      # Only for doubts that no other alert leads to.
      - alert: StreamcritOutagesInDoubt
        expr: >-
          streamcrit_doubts > 0
          unless streamcrit_outages + streamcrit_unexplained_nodes + streamcrit_quiet_sources > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: No outage is known, but nodes may have lost service.
          description: Run streamcrit outages for the doubts.
      - alert: StreamcritOutagesUnlisted
        expr: >-
          streamcrit_roots > 0 unless streamcrit_outages
          or streamcrit_outages > count without (cause) (streamcrit_outage_nodes)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Not every outage has an alert of its own; run streamcrit outages --top all.
      - alert: NetworkSplit
        expr: >-
          streamcrit_components > min_over_time(streamcrit_components[1h]) > 1
          unless ignoring (cause) streamcrit_outage_planned == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The network is in {{ $value }} pieces, more than earlier this hour.
      - alert: ReachabilityLow
        expr: streamcrit_reachability_ratio < 0.9 unless ignoring (cause) streamcrit_outage_planned == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Only {{ $value | humanizePercentage }} of node pairs are connected.
      - alert: MaintenanceClash
        expr: streamcrit_window_conflicts > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Maintenance windows overlap, and together cut off nodes that neither does alone.
          description: Run streamcrit maintenance.
      - alert: OneNodeHoldsTheNetwork
        expr: >-
          streamcrit_critical_node_pairs_lost{rank="1"}
          / ignoring (rank, node) group_left streamcrit_connected_pairs > 0.25
          and ignoring (rank, node) streamcrit_largest_component_nodes > 8
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Losing {{ $labels.node }} would break {{ $value | humanizePercentage }} of connected pairs.
      - alert: StreamcritFeedsSilent
        expr: increase(streamcrit_events_total[1h]) == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: No event has arrived for an hour; a feed may have stopped.
      # A feed inside an outage is a symptom, and the Outage has paged already.
      - alert: StreamcritFeedQuiet
        expr: streamcrit_source_quiet == 1 unless streamcrit_source_cut_off == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The feed {{ $labels.source }} is quiet, so failures that only it sees are missed.
          description: Run streamcrit sources for the cause.
      - alert: StreamcritGraphInDoubt
        expr: >-
          streamcrit_disputed_links + streamcrit_unmatched_reports + streamcrit_similar_names > 0
          or streamcrit_sources_known == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Feeds disagree, fit no link or name a device twice, so the graph may be wrong.
          description: Run streamcrit sources, which says what to do about each.
      - alert: StreamcritFeedNotUnderstood
        expr: increase(streamcrit_source_rejected_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: The feed {{ $labels.source }} has read something that it did not understand.
      - alert: StreamcritIgnoresEvents
        expr: rate(streamcrit_stale_events_total[10m]) / rate(streamcrit_events_total[10m]) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of events are stale; check the clocks of their sources."
      - alert: StreamcritClockAhead
        expr: streamcrit_clock_ahead_seconds > 5
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The daemon's clock is {{ $value | humanizeDuration }} ahead, so no link expires.
          description: Check the time of the daemon's machine, then run streamcrit reset-clock.
      - alert: StreamcritEventsFromTheFuture
        expr: rate(streamcrit_future_events_total[10m]) / rate(streamcrit_events_total[10m]) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of events are stamped in the future; check the clocks of their sources."
      - alert: StreamcritRankingBehind
        expr: streamcrit_ranking_lag_seconds > 600
        labels: {severity: warning}
        annotations:
          summary: The critical nodes are {{ $value | humanizeDuration }} behind the graph.
