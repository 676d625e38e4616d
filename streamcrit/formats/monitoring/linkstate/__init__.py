"""What OSPF and IS-IS share: a `database` of routers and networks, its `links`, and `reports`."""
