"""Messages to people, one for one outage.

`outages`, `backups` and `silences` decide what is news. They are given the daemon's answers and the
time, and do no input or output. `wording` writes the news, `outbox` paces it, `destination`
delivers it, and `notifier` runs them all and keeps their memory on disk.
"""
