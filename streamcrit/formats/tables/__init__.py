"""Lists of links or events: CSV and its kin, workbooks and JSON Lines."""
