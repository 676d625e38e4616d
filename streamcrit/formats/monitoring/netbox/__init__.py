"""NetBox as an inventory, from its REST API (`api`) or its CSV export of cables (`export`)."""
