# One page for one failure. Add the route and the inhibit rules to your own configuration.
route:
  receiver: pager
  group_by: [alertname, cause]
  # Long enough for streamcrit to hear of the failure, and for Prometheus to scrape that.
  group_wait: 1m
  routes:
    - matchers: [alertname = NodeInOutage]
      receiver: nobody

inhibit_rules:
  # Any alert about a node in an outage or in maintenance. Its label `node` must be streamcrit's name.
  - source_matchers: [alertname = NodeInOutage]
    target_matchers: [alertname != NodeInOutage]
    equal: [node]
  # These say again what the outage says.
  - source_matchers: [alertname = Outage]
    target_matchers: ['alertname =~ "NetworkSplit|ReachabilityLow"']
    equal: [instance]

receivers:
  - name: nobody
  - name: pager
    webhook_configs:
      - url: http://pager.example/hook
